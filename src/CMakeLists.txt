add_library(entrospec SHARED
  cpu/cpu_engine.cpp cpu/dispatch.cpp cpu/fourier_tables.cpp
  plan/backends.cpp plan/candidates.cpp plan/chunks.cpp plan/correlation.cpp plan/grid.cpp
  plan/option_checks.cpp plan/plan.cpp plan/recipes.cpp plan/smooth_axis.cpp plan/tables.cpp)
target_link_libraries(entrospec PRIVATE
  entrospec_settings Eigen3::Eigen fmt::fmt Threads::Threads ${CMAKE_DL_LIBS})

function(add_instruction_set bytes)
  add_library(entrospec_lanes_${bytes} OBJECT cpu/lane_kernels.cpp)
  target_link_libraries(entrospec_lanes_${bytes} PRIVATE entrospec_settings)
  target_compile_definitions(entrospec_lanes_${bytes} PRIVATE ENTROSPEC_VECTOR_BYTES=${bytes})
  target_compile_options(entrospec_lanes_${bytes} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(entrospec PRIVATE $<TARGET_OBJECTS:entrospec_lanes_${bytes}>)
endfunction()
add_instruction_set(16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(32 -mavx2 -mfma)
  add_instruction_set(64 -mfma -mavx512f -mavx512vl -mavx512dq -mavx512bw)
endif()
