# nvcc's own objects and the real host code, linked with stand-ins for a card and NVIDIA's libraries.
find_library(FFTW_LIBRARY fftw3 REQUIRED)
find_path(FFTW_HEADERS fftw3.h REQUIRED)
list(GET CUDAToolkit_INCLUDE_DIRS 0 toolkit_headers)
add_library(entrospec_emulation_settings INTERFACE)
target_include_directories(entrospec_emulation_settings INTERFACE .)
target_include_directories(entrospec_emulation_settings SYSTEM INTERFACE ${toolkit_headers} ${toolkit_headers}/cccl)

# It is its own checker, and would crawl under the sanitizers.
add_library(entrospec_interpreter OBJECT ptx/arithmetic.cpp ptx/machine.cpp ptx/order.cpp ptx/parse.cpp)
target_link_libraries(entrospec_interpreter PRIVATE entrospec_basics entrospec_emulation_settings)
set_target_properties(entrospec_interpreter PROPERTIES UNITY_BUILD ON)

# Thrust runs on the host, where its code binds references to null on purpose.
set_source_files_properties(${ENTROSPEC_GROUPING_SOURCE} PROPERTIES
  LANGUAGE CXX COMPILE_OPTIONS "-include;emulation.hpp;-fno-sanitize=null")
add_library(entrospec_emulated_cuda SHARED
  $<TARGET_OBJECTS:entrospec_kernels> $<TARGET_OBJECTS:entrospec_interpreter>
  ${ENTROSPEC_GROUPING_SOURCE} ${ENTROSPEC_STREAM_SOURCES} launches.cpp libraries.cpp runtime.cpp)
set_target_properties(entrospec_emulated_cuda PROPERTIES
  UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 CUDA_RUNTIME_LIBRARY None ENTROSPEC_LIGHT_SANITIZER ON)
target_compile_options(entrospec_emulated_cuda PRIVATE $<$<CONFIG:Release>:-O1>)
target_compile_definitions(entrospec_emulated_cuda PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_include_directories(entrospec_emulated_cuda SYSTEM PRIVATE ${FFTW_HEADERS})
target_link_libraries(entrospec_emulated_cuda PUBLIC entrospec_emulation_settings
  PRIVATE entrospec_module_fingerprint entrospec_settings ${FFTW_LIBRARY} ${CMAKE_DL_LIBS})
if(ENTROSPEC_SANITIZE OR NOT ENTROSPEC_TESTS)
  return()
endif()

add_library(planted_bugs OBJECT planted_bugs.cu)
target_link_libraries(planted_bugs PRIVATE entrospec_nvcc_settings)
add_executable(interpreter_tests interpreter_test.cpp $<TARGET_OBJECTS:planted_bugs>)
target_link_libraries(interpreter_tests PRIVATE entrospec_test_settings entrospec_emulated_cuda)
target_compile_options(interpreter_tests PRIVATE -O0)
add_test(NAME interpreter COMMAND interpreter_tests)

add_executable(gpu_cost cost.cpp)
target_link_libraries(gpu_cost PRIVATE entrospec_frontend entrospec_settings entrospec_emulated_cuda)
target_compile_options(gpu_cost PRIVATE -O1)
set_target_properties(interpreter_tests gpu_cost PROPERTIES CUDA_RUNTIME_LIBRARY None)

# Some virtual cards have no memory pools. The emulation's Thrust is not the one that is shipped.
add_test(NAME no_memory_pools COMMAND sh -c "nm -u $0 | grep cudaGetLastError && ! nm -u $0 | grep cudaMallocAsync"
  $<TARGET_OBJECTS:entrospec_grouping>)

set_source_files_properties(${ENTROSPEC_KERNEL_SOURCES} PROPERTIES LANGUAGE CXX)
add_library(kernels_for_the_linter OBJECT EXCLUDE_FROM_ALL ${ENTROSPEC_KERNEL_SOURCES})
target_compile_options(kernels_for_the_linter PRIVATE -include as_host_code.hpp)
target_link_libraries(kernels_for_the_linter PRIVATE entrospec_settings entrospec_emulation_settings)
set_target_properties(kernels_for_the_linter PROPERTIES UNITY_BUILD ON)
