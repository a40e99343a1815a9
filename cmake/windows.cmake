# For Windows only the program is built, as one file with the codecs and every library in it.
set_target_properties(entrospec_library entrospec_codecs PROPERTIES EXCLUDE_FROM_ALL ON)
target_sources(entrospec_cli PRIVATE $<TARGET_OBJECTS:entrospec_io_codecs>)
target_compile_definitions(entrospec_os_windows PRIVATE NOMINMAX WIN32_LEAN_AND_MEAN)
# GCC is the judge of warnings. clang has more of these, and some are of libstdc++'s own headers.
target_compile_options(entrospec_basics INTERFACE
  -Wno-shadow -Wno-deprecated-declarations -Wno-unused-lambda-capture)

# libstdc++ 12.2 writes a path as UTF-8, but reads it as Latin-1. Later versions read UTF-8, and so
# does this copy of its header. The new name keeps the type apart from that in the compiled library.
file(READ ${runtime}/include/c++/bits/fs_path.h header)
string(REPLACE "struct _UCvt : std::codecvt<wchar_t, char, std::mbstate_t>"
  "struct _Utf8Cvt : std::codecvt_utf8_utf16<wchar_t>" header "${header}")
file(CONFIGURE OUTPUT mended/bits/fs_path.h CONTENT "@header@" @ONLY)
target_include_directories(entrospec_basics SYSTEM INTERFACE ${PROJECT_BINARY_DIR}/mended)

# A static libtiff does not bring what it links.
foreach(name jpeg zstd lzma)
  find_library(${name}_library lib${name}.a REQUIRED)
  list(APPEND compressions ${${name}_library})
endforeach()
target_link_libraries(entrospec_cli PRIVATE
  PkgConfig::zip pugixml::pugixml TIFF::TIFF PNG::PNG ${compressions} shlwapi)
# Each thread then has as large a stack as on Linux, and not 1 MiB.
target_link_options(entrospec_cli PRIVATE LINKER:--stack,8388608)

install(TARGETS entrospec_cli RUNTIME DESTINATION .)
install(FILES LICENSE README.md CHANGELOG.md CITATION.cff DESTINATION .)
install(DIRECTORY docs DESTINATION .)
install(DIRECTORY ${CMAKE_PREFIX_PATH}/licences DESTINATION .)
set(CPACK_GENERATOR ZIP)
set(CPACK_SYSTEM_NAME windows-x86_64)
set(CPACK_STRIP_FILES ON)
include(CPack)
