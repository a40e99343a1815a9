// Windows has no iconv, and its own functions lack UTF-32 and cannot tell a cut from a fault.
#include "os/encodings.hpp"

#include <array>
#include <codecvt>
#include <locale>
#include <memory>

namespace entrospec::os {
namespace {

using Facet = std::codecvt<char32_t, char, std::mbstate_t>;
constexpr char32_t last_character = 0x10FFFF;

/// Latin-1 and UTF-32, in which a character is its number.
class FixedWidth final : public Facet {
 public:
  FixedWidth(int width, bool is_big_endian) : width_(width), is_big_endian_(is_big_endian) {}
  ~FixedWidth() override = default;

 private:
  [[nodiscard]] int shift_of(int byte) const {
    return 8 * (is_big_endian_ ? width_ - 1 - byte : byte);
  }

  result do_in(std::mbstate_t& /*state*/, const char* first, const char* last, const char*& at,
               char32_t* start, char32_t* end, char32_t*& out) const override {
    for (at = first, out = start; last - at >= width_ && out != end; at += width_, ++out) {
      *out = 0;
      for (int i = 0; i < width_; ++i)
        *out |= char32_t{static_cast<unsigned char>(at[i])} << shift_of(i);
      if (*out > last_character) return error;
    }
    return at == last ? ok : partial;
  }

  result do_out(std::mbstate_t& /*state*/, const char32_t* first, const char32_t* last,
                const char32_t*& at, char* start, char* end, char*& out) const override {
    for (at = first, out = start; at != last && end - out >= width_; ++at) {
      if (width_ == 1 && *at > 0xFF) return error;
      for (int i = 0; i < width_; ++i) *out++ = static_cast<char>(*at >> shift_of(i));
    }
    return at == last ? ok : partial;
  }

  int width_;
  bool is_big_endian_;
};

std::shared_ptr<Facet> facet_of(const std::string& encoding) {
  if (encoding == "UTF-8") return std::make_shared<std::codecvt_utf8<char32_t>>();
  if (encoding == "UTF-16BE") return std::make_shared<std::codecvt_utf16<char32_t>>();
  if (encoding == "UTF-16LE")
    return std::make_shared<std::codecvt_utf16<char32_t, last_character, std::little_endian>>();
  return std::make_shared<FixedWidth>(encoding == "ISO-8859-1" ? 1 : 4, encoding == "UTF-32BE");
}

}  // namespace

std::optional<std::string> recode(std::string_view bytes, const std::string& from,
                                  const std::string& to) {
  const auto decoder = facet_of(from);
  const auto encoder = facet_of(to);
  std::array<char32_t, 4096> characters{};
  std::array<char, sizeof characters> piece{};
  std::string result;
  std::mbstate_t state{};
  for (const char* at = bytes.data();;) {
    char32_t* end = nullptr;
    if (decoder->in(state, at, bytes.data() + bytes.size(), at, characters.begin(),
                    characters.end(), end) == Facet::error)
      return std::nullopt;
    if (end == characters.begin()) return result;
    // The facets let half of a surrogate pair through.
    for (const char32_t* one = characters.begin(); one != end; ++one) {
      if (*one >= 0xD800 && *one <= 0xDFFF) return std::nullopt;
    }
    const char32_t* taken = nullptr;
    char* filled = nullptr;
    if (encoder->out(state, characters.begin(), end, taken, piece.begin(), piece.end(), filled) !=
        Facet::ok)
      return std::nullopt;
    result.append(piece.begin(), filled);
  }
}

}  // namespace entrospec::os
