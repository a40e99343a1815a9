cmake_minimum_required(VERSION 3.25)
# Only the lane kernels gain from -O3.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG" CACHE STRING "")
project(entrospec VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Maximum-entropy noise filter for batches of spectra")

option(ENTROSPEC_CUDA "Build the CUDA module where nvcc is found" ON)
option(ENTROSPEC_PYTHON "Build the Python module" OFF)
option(ENTROSPEC_TESTS "Build the tests" OFF)
option(ENTROSPEC_BENCHMARKS "Build the benchmarks" OFF)
option(ENTROSPEC_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(ENTROSPEC_EMULATION "Build the emulated card, even without the tests" OFF)
option(ENTROSPEC_PLAIN_PTX "Leave the kernels' PTX uncompressed, for the tests' interpreter" ${ENTROSPEC_TESTS})
option(ENTROSPEC_ONE_SIMD "For development: build only the widest instruction set of this machine" OFF)
option(ENTROSPEC_PORTABLE "Build for other machines: for every card, and with no path to this toolkit" OFF)
option(ENTROSPEC_WERROR "Treat compiler warnings as errors" OFF)
set(ENTROSPEC_BUNDLE "" CACHE PATH "Take the library from this folder of scripts/bundle.sh, and build only the modules")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(WIN32)
  set(system windows)
  set(frontend_kind STATIC)
else()
  set(system linux)
  set(frontend_kind SHARED)
endif()

if(ENTROSPEC_BUNDLE)
  include(cmake/bundle.cmake)
else()
  include(cmake/dependencies.cmake)
endif()

# What every target of the project is compiled with, apart from the sanitizers.
add_library(entrospec_basics INTERFACE)
target_include_directories(entrospec_basics INTERFACE include kernels src)
# The heavy products run in the lane kernels, and Eigen's own SIMD code is slow to compile.
target_compile_definitions(entrospec_basics INTERFACE EIGEN_DONT_VECTORIZE)
target_compile_options(entrospec_basics INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wshadow;-Wno-missing-field-initializers;$<$<BOOL:${ENTROSPEC_WERROR}>:-Werror>>")
# Otherwise no call within the shared library can be inlined.
target_compile_options(entrospec_basics INTERFACE $<$<AND:$<COMPILE_LANGUAGE:CXX>,$<PLATFORM_ID:Linux>>:-fno-semantic-interposition>)
# GCC 12 sees overlaps in std::string that are not there.
target_compile_options(entrospec_basics INTERFACE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)

add_library(entrospec_settings INTERFACE)
target_link_libraries(entrospec_settings INTERFACE entrospec_basics)
if(ENTROSPEC_SANITIZE)
  target_compile_options(entrospec_settings INTERFACE
    $<IF:$<BOOL:$<TARGET_PROPERTY:ENTROSPEC_UNOPTIMISED>>,-O0,-Og> -g1 -UNDEBUG
    -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  set(light -fno-sanitize=null,alignment,vptr
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  target_compile_options(entrospec_settings INTERFACE
    "$<$<BOOL:$<TARGET_PROPERTY:ENTROSPEC_LIGHT_SANITIZER>>:${light}>")
  target_compile_definitions(entrospec_settings INTERFACE _GLIBCXX_ASSERTIONS)
  target_link_options(entrospec_settings INTERFACE -fsanitize=address,undefined)
endif()

include(cmake/fingerprint.cmake)
include(cmake/cuda.cmake)
if(NOT ENTROSPEC_BUNDLE)
  add_subdirectory(src)
endif()
if(ENTROSPEC_CUDA)
  include(cmake/cuda_module.cmake)
endif()
if(ENTROSPEC_PYTHON)
  add_subdirectory(src/python)
endif()
if(WIN32)
  include(cmake/windows.cmake)
elseif(NOT ENTROSPEC_BUNDLE)
  include(cmake/install.cmake)
endif()
if(ENTROSPEC_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(ENTROSPEC_TESTS)
  enable_testing()
  add_subdirectory(tests)
elseif(ENTROSPEC_EMULATION AND ENTROSPEC_CUDA)
  add_subdirectory(tests/emulation)
endif()
