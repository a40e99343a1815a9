# The public library has the filter alone. The program, Python and the tests share a private one,
# which has files and the pipeline too.
add_library(entrospec_library SHARED)
add_library(entrospec_frontend ${frontend_kind})
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/c/exports.map)
# SOVERSION never rises again: the C interface only grows, and scripts/check-abi.sh holds that.
set_target_properties(entrospec_library PROPERTIES
  OUTPUT_NAME entrospec EXPORT_NAME entrospec SOVERSION 4 LINK_DEPENDS ${exports})
target_link_options(entrospec_library PRIVATE LINKER:--version-script=${exports} LINKER:--no-undefined)
foreach(library entrospec_library entrospec_frontend)
  target_link_libraries(${library} PRIVATE entrospec_settings fmt::fmt Threads::Threads ${CMAKE_DL_LIBS})
endforeach()

function(add_to_filter objects)
  target_sources(entrospec_library PRIVATE $<TARGET_OBJECTS:${objects}>)
  target_sources(entrospec_frontend PRIVATE $<TARGET_OBJECTS:${objects}>)
endfunction()
add_to_filter(entrospec_library_fingerprint)

# A folder is one target and one translation unit, since Eigen, fmt and JSON take far longer to
# compile than we do. Each may include only those before it: tests/python/test_layout.py checks.
function(add_folder folder)
  if(folder STREQUAL io)  # Its own folders are large, and are built side by side.
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  else()
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  endif()
  list(FILTER sources EXCLUDE REGEX "/(lane|pool)_kernels.cpp$")
  string(REPLACE / _ name entrospec_${folder})
  add_library(${name} OBJECT ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} SYSTEM PRIVATE ${FAST_FLOAT_HEADERS})
  target_link_libraries(${name} PRIVATE
    entrospec_settings Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json)
endfunction()
foreach(folder os/${system} base simd tables noise cpu engine filter pool lines api)
  add_folder(${folder})
  string(REPLACE / _ name entrospec_${folder})
  add_to_filter(${name})
endforeach()
foreach(folder align io io/binary io/image io/text pipeline measure commands report)
  add_folder(${folder})
  string(REPLACE / _ name entrospec_${folder})
  target_sources(entrospec_frontend PRIVATE $<TARGET_OBJECTS:${name}>)
endforeach()

add_folder(c)
add_to_filter(entrospec_c)
target_compile_definitions(entrospec_c PRIVATE ENTROSPEC_EXPORTS ENTROSPEC_VERSION="${PROJECT_VERSION}")
# abidiff reads the functions' types from their debugging information.
target_compile_options(entrospec_c PRIVATE $<$<CONFIG:Release>:-O1> $<$<BOOL:${ENTROSPEC_TESTS}>:-g>)

add_folder(io/codecs)
set(codec_libraries PkgConfig::zip pugixml::pugixml TIFF::TIFF PNG::PNG)
target_link_libraries(entrospec_io_codecs PRIVATE ${codec_libraries})
add_library(entrospec_codecs MODULE $<TARGET_OBJECTS:entrospec_io_codecs>)
target_link_libraries(entrospec_codecs PRIVATE
  entrospec_frontend entrospec_module_fingerprint entrospec_settings fmt::fmt ${codec_libraries})

include(${PROJECT_SOURCE_DIR}/cmake/report_page.cmake)

target_compile_options(entrospec_noise PRIVATE $<$<CONFIG:Release>:-O3>)
foreach(name noise cpu pool align pipeline measure)
  target_compile_options(entrospec_${name} PRIVATE -fopenmp-simd -fno-math-errno)
endforeach()

# Their time goes to the lane kernels and the disk, and -O2 would double the time to compile them.
foreach(name os_${system} base io_binary io_codecs io_image engine filter api pipeline commands report)
  target_compile_options(entrospec_${name} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

# This is all Eigen's code, so it is not sanitized, and both builds share it through ccache.
add_library(entrospec_dense OBJECT dense/solvers.cpp)
target_link_libraries(entrospec_dense PRIVATE entrospec_basics Eigen3::Eigen)
add_to_filter(entrospec_dense)
add_library(entrospec_least_squares OBJECT dense/least_squares.cpp)
target_link_libraries(entrospec_least_squares PRIVATE entrospec_basics Eigen3::Eigen)
target_sources(entrospec_frontend PRIVATE $<TARGET_OBJECTS:entrospec_least_squares>)

# The instruction sets share their source, so only the one that this machine picks is sanitized.
set(native_bytes 16)
if(ENTROSPEC_SANITIZE OR ENTROSPEC_ONE_SIMD)
  file(READ /proc/cpuinfo processor)
  if(processor MATCHES avx512vl)
    set(native_bytes 64)
  elseif(processor MATCHES avx2)
    set(native_bytes 32)
  endif()
endif()
if(ENTROSPEC_ONE_SIMD)
  target_compile_definitions(entrospec_simd PRIVATE ENTROSPEC_ONLY_VECTOR_BYTES=${native_bytes})
endif()

function(add_instruction_set bytes)
  if(ENTROSPEC_ONE_SIMD AND NOT bytes EQUAL native_bytes)
    return()
  endif()
  add_library(entrospec_lanes_${bytes} OBJECT simd/lane_kernels.cpp simd/pool_kernels.cpp)
  target_link_libraries(entrospec_lanes_${bytes} PRIVATE
    $<IF:$<EQUAL:${bytes},${native_bytes}>,entrospec_settings,entrospec_basics>)
  target_compile_definitions(entrospec_lanes_${bytes} PRIVATE ENTROSPEC_VECTOR_BYTES=${bytes})
  target_compile_options(entrospec_lanes_${bytes} PRIVATE $<$<CONFIG:Release>:-O3> -ffp-contract=fast -fno-math-errno ${ARGN})
  # GCC would copy a pair of vectors in pieces of 16 bytes, and the next load of one then stalls.
  # It would also keep a recursion's past terms in more registers than there are.
  if(bytes GREATER 16 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    math(EXPR bits "8 * ${bytes}")
    target_compile_options(entrospec_lanes_${bytes} PRIVATE -mmove-max=${bits} -mstore-max=${bits} -fno-predictive-commoning)
  endif()
  add_to_filter(entrospec_lanes_${bytes})
endfunction()
add_instruction_set(16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(32 -mavx2 -mfma)
  add_instruction_set(64 -mfma -mavx512f -mavx512vl -mavx512dq -mavx512bw)
endif()

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(entrospec_cli ${cli_sources})
set_target_properties(entrospec_cli PROPERTIES OUTPUT_NAME entrospec UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(entrospec_cli PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(entrospec_cli PRIVATE
  entrospec_frontend entrospec_settings CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json)

# These are mostly the libraries' templates, and full instrumentation would take minutes to compile.
# Here AddressSanitizer checks by calls, and catches null pointers by their fault.
if(ENTROSPEC_SANITIZE)
  foreach(part io io_binary io_codecs io_image io_text pool align lines pipeline measure commands report cli)
    set_target_properties(entrospec_${part} PROPERTIES ENTROSPEC_LIGHT_SANITIZER ON)
  endforeach()
  foreach(part io_binary io_codecs io_image pipeline commands report cli)
    set_target_properties(entrospec_${part} PROPERTIES ENTROSPEC_UNOPTIMISED ON)
  endforeach()
endif()
