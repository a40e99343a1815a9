// Encodings, lines and numbers: what all text formats share.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace entrospec::io {

inline constexpr std::uint64_t max_text_bytes = std::uint64_t{1} << 30;

struct Text {
  /// In UTF-8, with no byte order mark.
  std::string content;
  /// iconv's name for what the file had.
  std::string encoding = "UTF-8";
  bool had_mark = false;
};

/// Bytes that are not UTF-8, UTF-16 or UTF-32 are read as Latin-1. Only names can differ by that.
Text decode_text(std::string bytes);
std::string encode_text(std::string_view content, const Text& like);

bool fits_encoding(std::string_view content, const Text& like);

std::string_view trim_padded(std::string_view text);

/// Also takes off no-break spaces, NUL padding and the DOS end-of-file mark.
inline std::string_view trim(std::string_view text) {
  const auto is_visible = [](char c) { return static_cast<signed char>(c) > ' '; };
  return !text.empty() && is_visible(text.front()) && is_visible(text.back()) ? text
                                                                              : trim_padded(text);
}

std::string lower_case(std::string_view text);
/// In lower case, with its dot.
inline std::string extension_of(const std::filesystem::path& path) {
  return lower_case(path.extension().string());
}
bool starts_with_any_case(std::string_view text, std::string_view lower_prefix);
/// Without the empty pieces.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);
/// With control characters and `banned` ones as spaces, so that it stays one value in a header.
std::string single_line(std::string_view text, std::string_view banned = {});
/// For messages: in quotes, on one line, and not too long.
std::string excerpt(std::string_view text);

/// Takes `+1`, `1.`, `1E+0002`, `1D2`, `inf` and a Unicode minus. With `decimal_comma`, "1,5" too.
std::optional<double> parse_number(std::string_view text, bool decimal_comma = true);
/// NA, an empty cell and their kin.
bool is_missing(std::string_view text);

struct Number {
  double value;
  std::string_view token;
};

/// Walks through lines that end in LF, CR LF or CR CR LF, or in CR where there is no LF.
class Lines {
 public:
  explicit Lines(std::string_view text, std::size_t first_number = 1);

  [[nodiscard]] bool done() const { return rest_.empty(); }
  /// Without its ending.
  std::string_view next();
  /// Trimmed. `what` names it if the file ends here.
  std::string_view need(std::string_view what);
  /// As so many calls of `need`.
  void skip(std::size_t lines, std::string_view what);
  /// The quick way through data. It takes the next line only if that is just these many plain
  /// numbers, parted by spaces or tabs.
  bool take_numbers(std::span<Number> numbers);
  /// Of the line last returned.
  [[nodiscard]] std::size_t number() const { return number_; }
  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] std::string_view ending() const { return ending_; }

  /// Each throws an Error with the line's number.
  [[noreturn]] void fail(std::string_view cause) const;
  [[nodiscard]] double to_number(std::string_view text, std::string_view what) const;
  /// NaN for a missing value.
  [[nodiscard]] double to_value(std::string_view text, std::string_view what) const;
  [[nodiscard]] std::size_t to_count(std::string_view text, std::string_view what) const;

 private:
  std::string_view rest_, ending_ = "\n";
  std::size_t number_;
};

/// About how many numbers a text holds, judged from a few stretches of it.
double estimate_numbers(std::string_view text);

/// A count from 0 to 2^53, however it is spelled: "20", "20." or "2E1".
std::optional<std::size_t> parse_count(std::string_view text);

}  // namespace entrospec::io
