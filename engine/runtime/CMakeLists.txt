hikonv_library(hikonv_runtime
  SOURCES cpu_backend.cc cpu_count.cc executor.cc thread_pool.cc
  DEPS hikonv_kernels absl::function_ref Threads::Threads)
