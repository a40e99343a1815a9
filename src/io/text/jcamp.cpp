// JCAMP-DX: "##KEY=value" lines, and a table of pairs, or of an X and the Ys that follow it. Those
// may be packed: a letter stands for a sign and a digit, of a value, a difference or a repeat
// count.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "entrospec/options.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

enum class Packed : std::uint8_t { plain, value, difference, repeat };

struct PackedNumber {
  Packed kind;
  Number number;
};

/// Takes the next number off `rest`, which starts with one.
PackedNumber take_packed(std::string_view& rest, const Lines& lines) {
  struct Alphabet {
    std::string_view letters;
    Packed kind;
    const char* sign;
  };
  static constexpr std::array<Alphabet, 5> alphabets{{{"@ABCDEFGHI", Packed::value, ""},
                                                      {" abcdefghi", Packed::value, "-"},
                                                      {"%JKLMNOPQR", Packed::difference, ""},
                                                      {" jklmnopqr", Packed::difference, "-"},
                                                      {" STUVWXYZs", Packed::repeat, ""}}};
  const auto digits_from = [&](std::size_t start) {
    return std::min(rest.find_first_not_of("0123456789.", start), rest.size());
  };
  std::size_t end = digits_from(1);
  for (const Alphabet& alphabet : alphabets) {
    const std::size_t digit = alphabet.letters.find(rest.front());
    if (digit == std::string_view::npos) continue;
    const std::string_view token = std::exchange(rest, rest.substr(end)).substr(0, end);
    return {alphabet.kind,
            {lines.to_number(fmt::format("{}{}{}", alphabet.sign, digit, token.substr(1)),
                             "a packed value"),
             token}};
  }
  // An exponent has a sign, which tells it from a packed 5.
  if (end + 2 < rest.size() && (rest[end] == 'E' || rest[end] == 'e') &&
      (rest[end + 1] == '+' || rest[end + 1] == '-'))
    end = digits_from(end + 2);
  const std::string_view token = std::exchange(rest, rest.substr(end)).substr(0, end);
  return {Packed::plain, {token == "?" ? NAN : lines.to_number(token, "a value"), token}};
}

class JcampReader {
 public:
  explicit JcampReader(TextLayout& layout) : layout_(layout), lines_(layout.text.content) {
    layout.value_width = value_width;
  }

  std::vector<Region> read() {
    while (!lines_.done()) {
      const std::string_view whole = lines_.next();
      const std::string_view line = trim(whole.substr(0, whole.find("$$")));
      if (line.starts_with("##")) {
        end_table();
        read_key(line, layout_.position_of(whole));
      } else if (table_ == Table::pairs) {
        read_pairs(line);
      } else if (table_ == Table::runs) {
        read_run(line);
      }
    }
    end_table();
    return builder_.finish();
  }

 private:
  enum class Table : std::uint8_t { none, pairs, runs };
  static constexpr std::string_view separators = " \t,;";
  /// With so many characters in a value, so many of them keep a line within the format's 80.
  static constexpr std::size_t value_width = 17, values_in_line = 3, pairs_in_line = 2;

  struct LineStart {
    std::size_t line, index;
    Number x;
  };

  void read_key(std::string_view line, std::uint32_t position) {
    const std::size_t equals = std::min(line.find('='), line.size());
    std::string key = lower_case(line.substr(2, equals - 2));
    std::erase_if(key, [](char c) { return c == ' ' || c == '-' || c == '_' || c == '/'; });
    const std::string_view value = trim(line.substr(std::min(equals + 1, line.size())));
    if (key == "title") keys_.clear();
    keys_[key] = value;
    if (key == "ntuples" || key == "peaktable" || key == "peakassignments") {
      if (key == "ntuples")
        lines_.fail(
            "JCAMP-DX with NTUPLES is not read; export each spectrum with XYDATA, or as CSV");
      layout_.notes.emplace_back("a table of peaks is left as it is");
    }
    if (key != "xydata" && key != "xypoints") return;
    table_ = value.find("++") != std::string_view::npos ? Table::runs : Table::pairs;
    layout_.comments.push_back({position, "$$ ", std::string(lines_.ending()), 77});
  }

  [[nodiscard]] std::optional<double> stated(const std::string& key) const {
    const auto found = keys_.find(key);
    if (found == keys_.end() || found->second.empty()) return std::nullopt;
    return lines_.to_number(found->second, "##" + key);
  }

  void read_pairs(std::string_view line) {
    std::size_t item = 0;
    for (const std::string_view token : split(line, separators)) {
      if (axis_.size() == trace_.values.size()) {
        if (item > 0 && item % (2 * pairs_in_line) == 0) break_line(token, "");
        axis_.push_back(lines_.to_number(token, "an X value"));
      } else {
        trace_.add(layout_, token, token == "?" ? NAN : lines_.to_value(token, "a Y value"));
      }
      ++item;
    }
  }

  void read_run(std::string_view rest) {
    // Plain numbers may have exponents, whose letter would otherwise be a packed digit.
    const auto words = split(rest, separators);
    const bool is_plain = words.size() > 1 && std::ranges::all_of(words, [](std::string_view word) {
                            return parse_number(word, false).has_value();
                          });
    for (std::size_t item = 0;; ++item) {
      rest.remove_prefix(std::min(rest.find_first_not_of(separators), rest.size()));
      if (rest.empty() || (is_plain && item == words.size())) return;
      const auto [kind, number] =
          is_plain ? take_plain(rest, words[item]) : take_packed(rest, lines_);
      if (item == 0)
        line_starts_.push_back(
            {lines_.number(), trace_.values.size() - (difference_ ? 1 : 0), number});
      if (item > 1 && item % values_in_line == 1 && kind == Packed::plain)
        breaks_.emplace_back(number.token, trace_.values.size());
      if (item > 0) add_packed(kind, number, item == 1, rest.empty());
    }
  }

  PackedNumber take_plain(std::string_view& rest, std::string_view word) const {
    // The word may have lost a space that is no separator.
    rest.remove_prefix(word.data() + word.size() - rest.data());
    return {Packed::plain, {lines_.to_number(word, "a value"), word}};
  }

  void break_line(std::string_view before, const std::string& start) {
    layout_.edits.push_back(
        {{layout_.position_of(before), 0},
         std::string(lines_.ending().empty() ? "\n" : lines_.ending()) + start});
  }

  /// Each line starts with the X of its first value. Writers round it, and some are one point off.
  void check_line_starts(double x_factor) {
    const double step = axis_.size() > 1 ? std::abs(axis_[1] - axis_[0]) : HUGE_VAL;
    for (const auto& [line, index, x] : line_starts_) {
      const std::size_t point = x.token.find('.');
      const double last_digit = std::pow(
          10, point == std::string_view::npos
                  ? 0
                  : 1.0 + static_cast<double>(point) - static_cast<double>(x.token.size()));
      if (index >= axis_.size() || std::abs(x.value * x_factor - axis_[index]) <=
                                       1.5 * step + last_digit * std::abs(x_factor))
        continue;
      throw Error(
          fmt::format("line {}: its X is {}, but ##FIRSTX, ##LASTX and ##NPOINTS put it at {:.6g}; "
                      "an uneven axis needs ##XYPOINTS",
                      line, x.value * x_factor, axis_[index]));
    }
    for (const auto& [token, index] : breaks_)
      break_line(token, fmt::format("{:.10g} ", axis_[index] / x_factor));
  }

  void add_packed(Packed kind, Number number, bool starts_line, bool ends_line) {
    std::vector<double>& values = trace_.values;
    layout_.is_writable = layout_.is_writable && kind == Packed::plain;
    if (kind == Packed::plain || kind == Packed::value) {
      // After differences, the next line starts with their sum as a check.
      const bool is_check = std::exchange(difference_, std::nullopt).has_value() && starts_line;
      if (!is_check) trace_.add(layout_, number.token, number.value);
      // Some writers end a table with a lone 0 in its place.
      if (is_check && std::abs(number.value - values.back()) > 0.5 &&
          !(number.value == 0 && ends_line))
        lines_.fail(fmt::format("the check value is {}, but the line before ends in {}",
                                number.value, values.back()));
      return;
    }
    const double times = kind == Packed::repeat ? number.value - 1 : 1;
    if (values.empty() || times + static_cast<double>(values.size()) > max_points)
      lines_.fail(fmt::format("{} follows no value, or gives over {} points", excerpt(number.token),
                              max_points));
    if (kind == Packed::difference) difference_ = number.value;
    for (auto left = static_cast<std::size_t>(times); left > 0; --left)
      trace_.add(layout_, number.token, values.back() + difference_.value_or(0));
  }

  void end_table() {
    if (table_ == Table::none) return;
    const std::size_t points = trace_.values.size();
    const double expected = stated("npoints").value_or(static_cast<double>(points));
    if (points == 0 || expected != static_cast<double>(points) || axis_.size() > points)
      lines_.fail(fmt::format("##NPOINTS is {}, but {} values follow", expected, points));
    // Repeat counts could make a small file ask for any amount of memory.
    total_points_ += points;
    if (total_points_ > 16 * max_points + layout_.text.content.size())
      lines_.fail("the packed tables hold over 16 million points");
    const double x_factor = stated("xfactor").value_or(1);
    for (double& x : axis_) x *= x_factor;
    if (table_ == Table::runs) {
      const auto first = stated("firstx");
      const auto last = stated("lastx");
      if (!first || !last) lines_.fail("the table above needs ##FIRSTX and ##LASTX");
      axis_ = even_axis(*first, points > 1 ? (*last - *first) / static_cast<double>(points - 1) : 0,
                        points);
      check_line_starts(x_factor);
    }
    const double factor = stated("yfactor").value_or(1);
    if (!std::isnormal(factor)) lines_.fail("##YFACTOR must be a number other than 0");
    for (double& y : trace_.values) y *= factor;
    add_region(factor);
    table_ = Table::none;
    axis_.clear();
    line_starts_.clear();
    breaks_.clear();
    trace_ = {};
    difference_.reset();
  }

  void add_region(double factor) {
    const std::size_t region = builder_.regions();
    const std::string unit = lower_case(keys_["xunits"]);
    Region pattern{.name = std::string(keys_["title"]),
                   .axis = {{}, "", unit},
                   .quantity = std::string(keys_["yunits"])};
    if (unit == "1/cm") pattern.axis = {{}, "Wavenumber", "cm-1"};
    if (unit.ends_with("meters")) pattern.axis.name = "Wavelength";
    builder_.start_new();
    builder_.add(pattern, axis_, trace_, "");
    layout_.factors.push_back(factor);
    const auto span = [&](const char* key) { return layout_.span_of(keys_[key]); };
    if (!keys_["yunits"].empty()) layout_.quantity_names.push_back({span("yunits"), region});
    if (!keys_["firsty"].empty())
      layout_.extremes.push_back({span("firsty"), span("firsty"), region, 0, 1, 1});
    if (!keys_["miny"].empty() && !keys_["maxy"].empty())
      layout_.extremes.push_back({span("miny"), span("maxy"), region, 0, 1, trace_.values.size()});
  }

  TextLayout& layout_;
  Lines lines_;
  RegionBuilder builder_;
  std::map<std::string, std::string_view> keys_;
  Table table_ = Table::none;
  std::vector<double> axis_;
  Trace trace_;
  std::vector<LineStart> line_starts_;
  /// The values before which a line is broken when it is written back, each with its index.
  std::vector<std::pair<std::string_view, std::size_t>> breaks_;
  /// The last one, if the last value came from one.
  std::optional<double> difference_;
  std::size_t total_points_ = 0;
};

}  // namespace

std::vector<Region> parse_jcamp(TextLayout& layout) { return JcampReader(layout).read(); }

}  // namespace entrospec::io
