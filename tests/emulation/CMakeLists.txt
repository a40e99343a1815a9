# The real CUDA sources, compiled as C++ and linked with stand-ins for NVIDIA's libraries.
find_package(Boost REQUIRED COMPONENTS context)
find_library(FFTW_LIBRARY fftw3 REQUIRED)

set_source_files_properties(${ENTROSPEC_KERNEL_SOURCES} PROPERTIES
  LANGUAGE CXX COMPILE_OPTIONS "-include;${CMAKE_CURRENT_SOURCE_DIR}/emulation.hpp")
# Thrust's host code binds references to null on purpose.
set_property(SOURCE ${PROJECT_SOURCE_DIR}/kernels/cuda/grouping.cu APPEND
  PROPERTY COMPILE_OPTIONS -fno-sanitize=null)
add_library(entrospec_emulated_cuda SHARED
  ${ENTROSPEC_KERNEL_SOURCES} ${ENTROSPEC_STREAM_SOURCES} libraries.cpp runtime.cpp threads.cpp)
set_target_properties(entrospec_emulated_cuda PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(entrospec_emulated_cuda PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
list(GET CUDAToolkit_INCLUDE_DIRS 0 toolkit_headers)
target_include_directories(entrospec_emulated_cuda SYSTEM PRIVATE ${toolkit_headers} ${toolkit_headers}/cccl)
target_link_libraries(entrospec_emulated_cuda PRIVATE
  entrospec_settings Boost::context ${FFTW_LIBRARY} ${CMAKE_DL_LIBS})
