# Debian's clang with MinGW-w64's libraries. GCC misaligns the stack for AVX on Windows (its bug
# 54412), and GNU ld takes over ten minutes to link the program.
set(CMAKE_SYSTEM_NAME Windows)
set(CMAKE_SYSTEM_PROCESSOR AMD64)
set(triple x86_64-w64-mingw32)
set(CMAKE_C_COMPILER clang-19)
set(CMAKE_CXX_COMPILER clang++-19)
set(CMAKE_RC_COMPILER ${triple}-windres)
# Debian has a second libstdc++ with no threads, which clang might pick.
file(GLOB runtime /usr/lib/gcc/${triple}/*-posix)
set(CMAKE_C_FLAGS_INIT --target=${triple})
# That library was compiled by GCC, which emulates thread-local storage here.
set(CMAKE_CXX_FLAGS_INIT "--target=${triple} -femulated-tls -nostdinc++ \
-isystem ${runtime}/include/c++ -isystem ${runtime}/include/c++/${triple}")
set(CMAKE_EXE_LINKER_FLAGS_INIT "-fuse-ld=lld -static -pthread -L${runtime}")

list(APPEND CMAKE_FIND_ROOT_PATH /usr/${triple})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind LIBRARY INCLUDE PACKAGE)
  set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
set(ZLIB_USE_STATIC_LIBS ON)
