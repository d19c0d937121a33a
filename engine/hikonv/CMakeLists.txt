add_library(hikonv_packing INTERFACE)
