#include "io/codecs.hpp"

#include "base/modules.hpp"
#include "os/libraries.hpp"

extern "C" const entrospec::io::Codecs entrospec_codecs;

namespace entrospec::io {

const Codecs& codecs() {
  if constexpr (!os::has_modules) return entrospec_codecs;
  static const auto* const loaded = static_cast<const Codecs*>(
      load_module(module_path("libentrospec_codecs.so"), "entrospec_codecs",
                  "the module for images and workbooks"));
  return *loaded;
}

}  // namespace entrospec::io
