#include "io/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

#include "entrospec/error.hpp"
#include "io/scan_number.hpp"
#include "os/encodings.hpp"

namespace entrospec::io {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";

std::string wide_encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  // With no mark, UTF-16 shows by the zero bytes of its digits.
  std::array<std::size_t, 2> zeros{};
  const std::size_t seen = std::min<std::size_t>(bytes.size(), 512);
  for (std::size_t i = 0; i < seen; ++i) zeros[i % 2] += bytes[i] == '\0' ? 1 : 0;
  if (zeros[1] > seen / 3 && zeros[0] == 0) return "UTF-16LE";
  return zeros[0] > seen / 3 && zeros[1] == 0 ? "UTF-16BE" : "";
}

bool is_ascii(std::string_view bytes) {
  std::uint64_t all = 0;
  for (std::uint64_t word = 0; bytes.size() >= sizeof word; bytes.remove_prefix(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    all |= word;
  }
  for (const char byte : bytes) all |= static_cast<unsigned char>(byte);
  return (all & 0x8080808080808080U) == 0;
}

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const char* const first = text.data();
  const char* const last = first + text.size();
  if (text.empty() || scan_number(first, last, value) != last) return std::nullopt;
  return value;
}

}  // namespace

Text decode_text(std::string bytes) {
  Text text{std::move(bytes)};
  if (const std::string wide = wide_encoding_of(text.content); !wide.empty()) {
    auto narrow = os::recode(text.content, wide, "UTF-8");
    if (!narrow) throw Error("the file starts as " + wide + " text, but is not");
    text = {std::move(*narrow), wide};
  } else if (!is_ascii(text.content)) {
    // The line feed exposes a Latin-1 letter at the very end, which looks like cut-short UTF-8.
    // UTF-8 is built into the C library, so this works where iconv's modules are not installed.
    if (!os::recode(text.content + "\n\n\n", "UTF-8", "UTF-8")) {
      // Every byte is a Latin-1 character, so this cannot fail.
      text = {os::recode(text.content, "ISO-8859-1", "UTF-8").value_or(""), "ISO-8859-1"};
    }
  }
  while (text.content.starts_with(byte_order_mark)) {
    text.content.erase(0, byte_order_mark.size());
    text.had_mark = true;
  }
  return text;
}

std::string encode_text(std::string_view content, const Text& like) {
  std::string marked =
      like.had_mark ? std::string(byte_order_mark).append(content) : std::string(content);
  if (like.encoding == "UTF-8") return marked;
  return os::recode(marked, "UTF-8", like.encoding).value_or(marked);
}

bool fits_encoding(std::string_view content, const Text& like) {
  return is_ascii(content) || os::recode(content, "UTF-8", like.encoding).has_value();
}

std::string_view trim_padded(std::string_view text) {
  constexpr std::string_view no_break = "\xC2\xA0";
  const auto blank = [](char c) { return static_cast<unsigned char>(c) <= ' '; };
  while (!text.empty() && (blank(text.front()) || text.starts_with(no_break))) {
    text.remove_prefix(blank(text.front()) ? 1 : 2);
  }
  while (!text.empty() && (blank(text.back()) || text.ends_with(no_break))) {
    text.remove_suffix(blank(text.back()) ? 1 : 2);
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

bool starts_with_any_case(std::string_view text, std::string_view lower_prefix) {
  return lower_case(text.substr(0, lower_prefix.size())) == lower_prefix;
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  pieces.reserve(8);
  const auto separates = [&](char c) {
    return std::find(separators.begin(), separators.end(), c) != separators.end();
  };
  while (!text.empty()) {
    const std::size_t end = std::find_if(text.begin(), text.end(), separates) - text.begin();
    if (const auto piece = trim(text.substr(0, end)); !piece.empty()) pieces.push_back(piece);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return pieces;
}

std::string single_line(std::string_view text, std::string_view banned) {
  std::string line(text);
  for (char& c : line) {
    if (static_cast<unsigned char>(c) < ' ' || c == 127 || banned.find(c) != std::string_view::npos)
      c = ' ';
  }
  return line;
}

std::string excerpt(std::string_view text) {
  std::size_t size = std::min<std::size_t>(text.size(), 40);
  while (size > 0 && size < text.size() && (text[size] & 0xC0) == 0x80) --size;
  return "'" + single_line(text.substr(0, size)) + (size < text.size() ? "...'" : "'");
}

std::optional<double> parse_number(std::string_view text, bool decimal_comma) {
  if (const auto value = parse_plain(text)) return value;
  text = trim(text);
  if (text.empty() || text.size() > 400) return std::nullopt;
  std::string plain(text);
  if (plain.starts_with("\xE2\x88\x92")) plain.replace(0, 3, "-");
  if (plain.starts_with('+') && !plain.starts_with("+-")) plain.erase(0, 1);
  for (char& c : plain) {
    if (c == 'D' || c == 'd') c = 'e';
    if (c == ',' && decimal_comma) c = '.';
  }
  return parse_plain(plain);
}

bool is_missing(std::string_view text) {
  static constexpr std::array spellings{""sv,        "na"sv,      "n/a"sv,     "#n/a"sv,
                                        "-"sv,       "--"sv,      "null"sv,    "none"sv,
                                        "#num!"sv,   "#div/0!"sv, "#value!"sv, "1.#qnan"sv,
                                        "-1.#ind"sv, "1.#inf"sv,  "-1.#inf"sv};
  return text.size() < 8 &&
         std::find(spellings.begin(), spellings.end(), lower_case(text)) != spellings.end();
}

double estimate_numbers(std::string_view text) {
  constexpr std::size_t stretches = 16;
  double seen = 1;
  double numbers = 0;
  for (std::size_t i = 0; i < stretches; ++i) {
    bool after_separator = true;
    for (const char c : text.substr(text.size() / stretches * i, 1024)) {
      const bool separates =
          c == ',' || c == ';' || c == '|' || static_cast<unsigned char>(c) <= ' ';
      numbers += after_separator && !separates ? 1 : 0;
      after_separator = separates;
      seen += 1;
    }
  }
  return numbers / seen * static_cast<double>(text.size());
}

std::optional<std::size_t> parse_count(std::string_view text) {
  const auto value = parse_number(text, false);
  if (!value || !(*value >= 0 && *value <= 0x1p53) || *value != std::floor(*value))
    return std::nullopt;
  return static_cast<std::size_t>(*value);
}

Lines::Lines(std::string_view text, std::size_t first_number)
    : rest_(text), number_(first_number - 1) {
  const std::size_t feed = text.find('\n');
  // One line feed at the very end does not make a CR file an LF file.
  if (feed >= text.size() - 1 && text.find('\r') + 2 < text.size() &&
      text.find('\r') != std::string_view::npos) {
    ending_ = "\r";
  } else if (feed != std::string_view::npos && feed > 0 && text[feed - 1] == '\r') {
    ending_ = "\r\n";
  }
}

std::string_view Lines::next() {
  const std::size_t end = std::min(rest_.find(ending_.back()), rest_.size());
  std::string_view line = rest_.substr(0, end);
  rest_.remove_prefix(std::min(end + 1, rest_.size()));
  while (line.ends_with('\r')) line.remove_suffix(1);
  ++number_;
  return line;
}

std::string_view Lines::need(std::string_view what) {
  if (done()) fail(fmt::format("the file ends before {}; it may have been cut short", what));
  return trim(next());
}

void Lines::skip(std::size_t lines, std::string_view what) {
  // Counting the endings in a piece of fixed size compiles to SIMD.
  constexpr std::size_t piece = 64;
  for (const char ending = ending_.back(); lines > piece && rest_.size() > piece;
       rest_.remove_prefix(piece)) {
    std::uint8_t found = 0;
    for (std::size_t i = 0; i < piece; ++i) found += rest_[i] == ending ? 1 : 0;
    lines -= found;
    number_ += found;
  }
  for (; lines > 0; --lines) need(what);
}

bool Lines::take_numbers(std::span<Number> numbers) {
  const char* at = rest_.data();
  const char* const end = at + rest_.size();
  for (Number& number : numbers) {
    const char* const before = at;
    while (at != end && (*at == ' ' || *at == '\t')) ++at;
    if (at == before && at != rest_.data()) return false;
    const char* const stop = scan_number(at, end, number.value);
    if (stop == nullptr) return false;
    number.token = {at, stop};
    at = stop;
  }
  for (const char expected : ending_) {
    if (at == end || *at != expected) return false;
    ++at;
  }
  rest_ = {at, end};
  ++number_;
  return true;
}

void Lines::fail(std::string_view cause) const {
  throw Error(fmt::format("line {}: {}", number_, cause));
}

double Lines::to_number(std::string_view text, std::string_view what) const {
  const auto value = parse_number(text);
  if (!value) fail(fmt::format("{} must be a number, not {}", what, excerpt(text)));
  return *value;
}

double Lines::to_value(std::string_view text, std::string_view what) const {
  if (const auto value = parse_number(text)) return *value;
  return is_missing(text) ? std::numeric_limits<double>::quiet_NaN() : to_number(text, what);
}

std::size_t Lines::to_count(std::string_view text, std::string_view what) const {
  const auto count = parse_count(text);
  if (!count) fail(fmt::format("{} must be a whole number, not {}", what, excerpt(text)));
  return *count;
}

}  // namespace entrospec::io
