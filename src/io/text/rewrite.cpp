// Writes a text back with new values, a window at a time, so that it takes little memory.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/fill.hpp"
#include "io/region_values.hpp"
#include "io/text/text_formats.hpp"

namespace entrospec::io {
namespace {

using Edits = std::vector<TextLayout::Edit>;

class Rewriter {
 public:
  Rewriter(const Dataset& original, const std::vector<Region>& regions,
           const std::vector<double>& fill)
      : layout_(*original.layout),
        content_(layout_.text.content),
        unknown_(info_of(original.format).unknown_value),
        fill_(fill_spellings<double>(fill)),
        replaced_(regions.size()) {
    for (std::size_t r = 0; r < regions.size(); ++r) {
      if (regions[r].samples == original.regions[r].samples) continue;
      replaced_[r] = {in_memory(original.regions[r]), in_memory(regions[r]), regions[r].points,
                      std::vector<std::uint32_t>(regions[r].spectra()), regions[r].derivation};
    }
  }

  void write(std::string_view note, const File& file) {
    const Edits fixed = fixed_edits(note);
    auto next_fixed = fixed.begin();
    Text like{"", layout_.text.encoding, layout_.text.had_mark};
    // A name in the note may not fit the text's own encoding.
    if (!layout_.comments.empty() && !fits_encoding(note, like)) like.encoding = "UTF-8";
    const std::size_t window = std::max<std::size_t>(content_.size() / 128, 65536);
    for (std::size_t end = 0; end < content_.size(); like.had_mark = false) {
      end = std::min(end + window, content_.size());
      while (end < content_.size() && static_cast<signed char>(content_[end]) < 0) ++end;
      const std::size_t limit = end == content_.size() ? end + 1 : end;
      Edits edits;
      for (; next_fixed != fixed.end() && next_fixed->span.begin < limit; ++next_fixed)
        edits.push_back(*next_fixed);
      for (std::size_t r = 0; r < replaced_.size(); ++r) add_values(r, limit, edits);
      file.append(encode_text(edited_up_to(end, std::move(edits)), like));
    }
  }

 private:
  struct Replaced {
    std::shared_ptr<const MemoryValues> before{}, after{};
    std::size_t points = 0;
    /// How many points of each spectrum are written. A spectrum's come in the order of the text.
    std::vector<std::uint32_t> done{};
    std::pair<std::string, std::string> derivation{};
  };

  static void sort(Edits& edits) {
    std::stable_sort(edits.begin(), edits.end(),
                     [](const auto& a, const auto& b) { return a.span.begin < b.span.begin; });
  }

  [[nodiscard]] std::string number_text(double value, Span span) const {
    if (std::isnan(value)) return unknown_;
    std::string text = fmt::format("{}", value);
    for (int digits = 16; layout_.value_width > 0 && text.size() > layout_.value_width; --digits)
      text = fmt::format("{:.{}g}", value, digits);
    std::replace(text.begin(), text.end(), 'e', 'E');
    // Where a sign alone parts two numbers, it must stay.
    if (span.begin > 0 && std::isdigit(static_cast<unsigned char>(content_[span.begin - 1])) != 0)
      text.insert(0, text.starts_with('-') ? "" : "+");
    if (!layout_.decimal_comma) return text;
    std::replace(text.begin(), text.end(), '.', ',');
    const bool is_quoted = trim(content_.substr(0, span.begin)).ends_with('"');
    return layout_.delimiter == ',' && !is_quoted ? '"' + text + '"' : text;
  }

  [[nodiscard]] std::string_view text_at(Span span) const {
    return content_.substr(span.begin, span.size);
  }

  void add_comment(const TextLayout::CommentPlace& place, std::string_view note,
                   Edits& edits) const {
    std::string text;
    std::size_t lines = 0;
    for (std::string_view rest = note; !rest.empty(); ++lines) {
      std::size_t size = rest.size();
      if (place.width > 0 && size > place.width) {
        size = std::min(rest.rfind(' ', place.width), place.width);
        while (size > 1 && (static_cast<unsigned char>(rest[size]) & 0xC0U) == 0x80U) --size;
      }
      text.append(place.before).append(rest.substr(0, size)).append(place.after);
      rest = trim(rest.substr(std::max<std::size_t>(size, 1)));
    }
    edits.push_back({{place.position, 0}, text});
    if (place.count.size > 0)
      edits.push_back(
          {place.count, std::to_string(parse_count(text_at(place.count)).value_or(0) + lines)});
  }

  [[nodiscard]] Edits fixed_edits(std::string_view note) const {
    Edits edits = layout_.formula_escapes;
    for (const TextLayout::Extremes& stated : layout_.extremes) {
      const auto& values = replaced_[stated.region].after;
      double low = NAN;
      double high = NAN;
      for (std::size_t i = 0; values && i < stated.count; ++i) {
        low = std::fmin(low, values->at(stated.first + i * stated.stride));
        high = std::fmax(high, values->at(stated.first + i * stated.stride));
      }
      if (std::isnan(low)) continue;
      edits.push_back({stated.low, number_text(low, stated.low)});
      edits.push_back({stated.high, number_text(high, stated.high)});
    }
    if (std::ranges::any_of(replaced_,
                            [](const Replaced& region) { return region.after != nullptr; })) {
      edits.insert(edits.end(), layout_.edits.begin(), layout_.edits.end());
      const std::string whole =
          single_line(note) +
          (layout_.states_errors ? "; the error columns are those of the raw data" : "");
      for (const TextLayout::CommentPlace& place : layout_.comments)
        add_comment(place, whole, edits);
    }
    for (const TextLayout::QuantityName& name : layout_.quantity_names) {
      const auto& [before, after] = replaced_[name.region].derivation;
      if (before.empty()) continue;
      edits.push_back({name.span, name.other != nullptr
                                      ? name.other
                                      : fmt::format("{}{}{}", before, text_at(name.span), after)});
    }
    for (const TextLayout::Mirror& mirror : layout_.mirrors) {
      const auto& values = replaced_[mirror.region].after;
      for (std::size_t j = 0; values && j < mirror.spans.size(); ++j) {
        if (!std::isnan(values->at(j)))
          edits.push_back(
              {mirror.spans[j], number_text(values->at(j) * mirror.factors[j], mirror.spans[j])});
      }
    }
    sort(edits);
    return edits;
  }

  void add_values(std::size_t r, std::size_t limit, Edits& edits) {
    Replaced& region = replaced_[r];
    for (std::size_t i = 0; i < region.done.size(); ++i) {
      for (std::uint32_t& j = region.done[i]; j < region.points; ++j) {
        const std::size_t k = i * region.points + j;
        const Span span = layout_.spans[r][k];
        if (span.begin >= limit) break;
        const double before = region.before->at(k);
        const double after = region.after->at(k);
        if (after == before || std::isnan(before) || std::ranges::count(fill_, before) > 0)
          continue;
        edits.push_back(
            {span,
             number_text(layout_.factors.empty() ? after : after / layout_.factors[r], span)});
      }
    }
  }

  std::string edited_up_to(std::size_t end, Edits edits) {
    sort(edits);
    std::string result;
    for (const TextLayout::Edit& edit : edits) {
      if (edit.span.begin < copied_) continue;
      result.append(content_.substr(copied_, edit.span.begin - copied_)).append(edit.text);
      copied_ = std::size_t{edit.span.begin} + edit.span.size;
    }
    if (copied_ < end) result.append(content_.substr(copied_, end - copied_));
    copied_ = std::max(copied_, end);
    return result;
  }

  const TextLayout& layout_;
  std::string_view content_;
  std::string unknown_;
  std::vector<double> fill_;
  std::vector<Replaced> replaced_;
  std::size_t copied_ = 0;
};

}  // namespace

void rewrite_text(const Dataset& original, const std::vector<Region>& regions,
                  std::string_view note, const std::vector<double>& fill, const File& file) {
  Rewriter(original, regions, fill).write(note, file);
}

}  // namespace entrospec::io
