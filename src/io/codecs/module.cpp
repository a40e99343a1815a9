#include "io/codecs/module.hpp"

extern "C" const entrospec::io::Codecs entrospec_codecs{
    entrospec::io::read_png, entrospec::io::read_single_tiff, entrospec::io::open_tiff,
    entrospec::io::write_tiff_pages, entrospec::io::for_each_sheet};
