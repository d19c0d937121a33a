# Cross-compiles for 64-bit ARM against Debian's multiarch libraries:
#   cmake -S . -B build/arm64 --toolchain .ci/arm64.cmake -DHIKONV_BUILD_SERVER=OFF
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
set(ENV{PKG_CONFIG_LIBDIR} /usr/lib/aarch64-linux-gnu/pkgconfig:/usr/share/pkgconfig)

# CTest runs the tests as the Ultra96's CPU, where anything past ARMv8.0 is an illegal instruction.
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -cpu cortex-a53)
