cmake_minimum_required(VERSION 3.25)
project(hikonv VERSION 0.1.0 LANGUAGES C CXX)

option(HIKONV_BUILD_TESTS "Build the tests" ON)
option(HIKONV_BUILD_SERVER "Build the server and clients; OFF leaves the engine alone" ON)
option(HIKONV_WERROR "Treat compiler warnings as errors" OFF)
set(HIKONV_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
set(HIKONV_SHARED_DIR "${PROJECT_SOURCE_DIR}/../shared" CACHE PATH
    "Folder with the published checkpoint and golden outputs; tests skip what needs it if absent")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

include(targets.cmake)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(absl REQUIRED)
if(HIKONV_BUILD_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  # Debian's own, which sees Debian's packages whatever comes first on PATH.
  find_program(HIKONV_PYTHON python3 HINTS /usr/bin)
endif()

add_subdirectory(engine)
add_subdirectory(fpga_driver)
if(HIKONV_BUILD_SERVER)
  add_subdirectory(proto)
  add_subdirectory(server)
  add_subdirectory(clients)
endif()

if(HIKONV_BUILD_SERVER)
  include(deploy/packaging/install.cmake)
  include(deploy/packaging/debian.cmake)
endif()
