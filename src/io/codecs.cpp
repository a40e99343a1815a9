#include "io/codecs.hpp"

#include "base/modules.hpp"

namespace entrospec::io {

const Codecs& codecs() {
  static const auto* const loaded = static_cast<const Codecs*>(
      load_module(module_path("libentrospec_codecs.so"), "entrospec_codecs",
                  "the module for images and workbooks"));
  return *loaded;
}

}  // namespace entrospec::io
