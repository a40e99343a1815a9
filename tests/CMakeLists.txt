find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

add_library(entrospec_test_settings INTERFACE)
target_link_libraries(entrospec_test_settings INTERFACE
  entrospec_frontend entrospec_settings GTest::gmock GTest::gtest_main)

add_library(oracle STATIC cpp/oracle.cpp)
target_link_libraries(oracle PRIVATE entrospec_settings Eigen3::Eigen)

add_executable(unit_tests cpp/kernels_test.cpp cpp/guard_test.cpp cpp/local_test.cpp cpp/maps_test.cpp
  cpp/plan_test.cpp cpp/pool_test.cpp cpp/properties_test.cpp cpp/screens_test.cpp)
target_link_libraries(unit_tests PRIVATE Eigen3::Eigen entrospec_test_settings oracle rapidcheck)
add_test(NAME unit COMMAND unit_tests)
set_tests_properties(unit PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=60")

add_library(backend_cases OBJECT cpp/backends_test.cpp cpp/fast_path_test.cpp
  $<$<BOOL:${ENTROSPEC_CUDA}>:cpp/cuda_test.cpp>)
target_link_libraries(backend_cases PUBLIC
  entrospec_test_settings oracle fmt::fmt ${CMAKE_DL_LIBS} $<TARGET_NAME_IF_EXISTS:CUDA::toolkit>)
add_executable(backend_tests)
target_link_libraries(backend_tests PRIVATE backend_cases $<TARGET_NAME_IF_EXISTS:CUDA::cudart_static>)
add_test(NAME backends COMMAND backend_tests)

set_target_properties(unit_tests backend_cases PROPERTIES UNITY_BUILD ON)
foreach(target oracle unit_tests backend_cases)
  target_compile_options(${target} PRIVATE -O0)  # They take far longer to compile than to run.
  set_target_properties(${target} PROPERTIES ENTROSPEC_LIGHT_SANITIZER ON ENTROSPEC_UNOPTIMISED ON)
endforeach()

# scripts/fuzz.sh and scripts/check-install.sh link these. Here they are compiled for the linter.
if(NOT ENTROSPEC_SANITIZE)
  add_library(linted_elsewhere OBJECT EXCLUDE_FROM_ALL fuzz/parsers.cpp consumer/main.cpp)
  target_link_libraries(linted_elsewhere PRIVATE entrospec_settings)
endif()

if(TARGET entrospec_lanes_32 AND TARGET entrospec_lanes_64 AND NOT ENTROSPEC_SANITIZE)
  add_test(NAME isa_symbols COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/isa_symbols.sh
    $<TARGET_OBJECTS:entrospec_lanes_32> $<TARGET_OBJECTS:entrospec_lanes_64> COMMAND_EXPAND_LISTS)
endif()

if(ENTROSPEC_CUDA)
  add_subdirectory(emulation)
endif()
if(ENTROSPEC_CUDA)
  add_executable(emulated_backend_tests)
  target_link_libraries(emulated_backend_tests PRIVATE backend_cases entrospec_emulated_cuda)
  # One build runs each stream's work as late as it may, and the other as early.
  add_test(NAME emulated_cuda COMMAND emulated_backend_tests --gtest_filter=*/cuda:*Cuda.*)
  set_tests_properties(emulated_cuda PROPERTIES ENVIRONMENT
    "ENTROSPEC_CUDA_MODULE=$<TARGET_FILE:entrospec_emulated_cuda>;ENTROSPEC_EXPECT_CUDA=1;ENTROSPEC_EMULATED_EAGER=$<BOOL:${ENTROSPEC_SANITIZE}>")
endif()
