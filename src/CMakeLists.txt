add_library(entrospec_library SHARED)
set_target_properties(entrospec_library PROPERTIES OUTPUT_NAME entrospec EXPORT_NAME entrospec)
target_link_libraries(entrospec_library PRIVATE
  entrospec_settings fmt::fmt-header-only Threads::Threads ${CMAKE_DL_LIBS})

# Each part is one translation unit, since Eigen, fmt and JSON take far longer to compile than we do.
function(add_part name)
  add_library(entrospec_${name} OBJECT ${ARGN})
  set_target_properties(entrospec_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(entrospec_${name} PRIVATE
    entrospec_settings Eigen3::Eigen fmt::fmt-header-only nlohmann_json::nlohmann_json)
  target_sources(entrospec_library PRIVATE $<TARGET_OBJECTS:entrospec_${name}>)
endfunction()
add_part(plan
  cpu/cpu_engine.cpp cpu/dispatch.cpp cpu/fourier_tables.cpp
  plan/backends.cpp plan/candidates.cpp plan/chunks.cpp plan/noise_fit.cpp plan/noise_profile.cpp plan/noise_sample.cpp
  plan/noise_tables.cpp plan/randomness.cpp plan/sample_rows.cpp plan/smoothed_noise.cpp plan/variance_law.cpp plan/grid.cpp
  plan/option_checks.cpp plan/plan.cpp plan/recipes.cpp plan/tables.cpp)
add_part(algebra
  cpu/cpu_algebra.cpp plan/smooth_axis.cpp
  pool/components.cpp pool/fit.cpp pool/pixels.cpp pool/pool_engine.cpp pool/spatial.cpp
  lines/coefficients.cpp lines/line_finder.cpp lines/pole_model.cpp)
add_part(parsers
  io/cell_grid.cpp io/cells.cpp io/emsa.cpp io/envi.cpp io/file.cpp io/flat.cpp io/npy.cpp
  io/ripple.cpp io/scienta.cpp io/specs.cpp io/table.cpp io/text.cpp io/text_dataset.cpp
  io/trace.cpp io/values.cpp io/vamas.cpp io/woollam.cpp)
target_include_directories(entrospec_parsers SYSTEM PRIVATE ${FAST_FLOAT_HEADERS})
add_part(commands
  io/csv_writer.cpp io/open.cpp io/output.cpp io/record.cpp
  pipeline/basis.cpp pipeline/checkpoint.cpp pipeline/denoise.cpp pipeline/diagnostics.cpp
  pipeline/ellipsometry.cpp pipeline/in_memory.cpp pipeline/input.cpp pipeline/merge.cpp
  pipeline/poles.cpp pipeline/region_filter.cpp pipeline/slurm.cpp pipeline/stream.cpp
  pipeline/synth.cpp
  report/image.cpp report/plot.cpp report/report.cpp report/spectrum_view.cpp report/survey.cpp)

# Their time goes to the lane kernels and the disk, and -O2 would double the time to compile them.
target_compile_options(entrospec_commands PRIVATE $<$<CONFIG:Release>:-O1>)

# This is all Eigen's code, so it is not sanitized, and both builds share it through ccache.
add_library(entrospec_solvers OBJECT dense/solvers.cpp)
target_link_libraries(entrospec_solvers PRIVATE entrospec_basics Eigen3::Eigen)
target_sources(entrospec_library PRIVATE $<TARGET_OBJECTS:entrospec_solvers>)

function(add_instruction_set bytes)
  add_library(entrospec_lanes_${bytes} OBJECT cpu/lane_kernels.cpp)
  target_link_libraries(entrospec_lanes_${bytes} PRIVATE entrospec_settings)
  target_compile_definitions(entrospec_lanes_${bytes} PRIVATE ENTROSPEC_VECTOR_BYTES=${bytes})
  target_compile_options(entrospec_lanes_${bytes} PRIVATE $<$<CONFIG:Release>:-O3> -ffp-contract=fast -fno-math-errno ${ARGN})
  target_sources(entrospec_library PRIVATE $<TARGET_OBJECTS:entrospec_lanes_${bytes}>)
endfunction()
add_instruction_set(16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(32 -mavx2 -mfma)
  add_instruction_set(64 -mfma -mavx512f -mavx512vl -mavx512dq -mavx512bw)
endif()

add_executable(entrospec_cli
  cli/console.cpp cli/file_commands.cpp cli/flags.cpp cli/main.cpp cli/query_commands.cpp
  cli/submit_command.cpp)
set_target_properties(entrospec_cli PROPERTIES OUTPUT_NAME entrospec UNITY_BUILD ON)
target_compile_options(entrospec_cli PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(entrospec_cli PRIVATE
  entrospec_library entrospec_settings CLI11::CLI11 fmt::fmt-header-only nlohmann_json::nlohmann_json)

if(ENTROSPEC_CUDA AND NOT ENTROSPEC_SANITIZE)
  add_library(entrospec_cuda SHARED ${ENTROSPEC_KERNEL_SOURCES} ${ENTROSPEC_STREAM_SOURCES})
  target_link_libraries(entrospec_cuda PRIVATE
    entrospec_settings CUDA::cudart_static CUDA::cufft CUDA::cusolver CUDA::cublas ${CMAKE_DL_LIBS})
  set_target_properties(entrospec_cuda PROPERTIES UNITY_BUILD ON)
  set(strict "-Werror=all-warnings;-Xptxas=-warn-spills,-Werror")
  target_compile_options(entrospec_cuda PRIVATE
    "$<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr;$<$<BOOL:${ENTROSPEC_WERROR}>:${strict}>>")
endif()

# These are mostly the libraries' templates, and full instrumentation would take minutes to compile.
# Here AddressSanitizer checks by calls, and catches null pointers by their fault.
if(ENTROSPEC_SANITIZE)
  foreach(part algebra commands cli)
    set_target_properties(entrospec_${part} PROPERTIES ENTROSPEC_LIGHT_SANITIZER ON)
  endforeach()
endif()
