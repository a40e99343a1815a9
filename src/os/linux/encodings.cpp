#include "os/encodings.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <array>
#include <cerrno>
#include <cstdint>

#include "entrospec/error.hpp"

namespace entrospec::os {

std::optional<std::string> recode(std::string_view bytes, const std::string& from,
                                  const std::string& to) {
  iconv_t converter = iconv_open(to.c_str(), from.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    throw Error(
        fmt::format("this system's iconv cannot read {}; install the C library's gconv modules, or "
                    "save the file as UTF-8",
                    from));
  }
  std::string result;
  std::array<char, 65536> piece{};
  char* input = const_cast<char*>(bytes.data());
  std::size_t left = bytes.size();
  int error = E2BIG;
  while (left > 0 && error == E2BIG) {
    char* output = piece.data();
    std::size_t room = piece.size();
    error =
        iconv(converter, &input, &left, &output, &room) == static_cast<std::size_t>(-1) ? errno : 0;
    result.append(piece.data(), output);
  }
  iconv_close(converter);
  if (error == EILSEQ) return std::nullopt;
  return result;
}

}  // namespace entrospec::os
