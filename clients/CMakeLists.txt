add_subdirectory(cpp)

hikonv_pytest(clients_test DIRECTORY . PYTHONPATH "${CMAKE_CURRENT_SOURCE_DIR}/python")
