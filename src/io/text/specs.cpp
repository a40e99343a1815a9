// The .xy export of SpecsLab Prodigy: "# Key: value" lines between runs of two columns.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/left_out.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

class SpecsReader {
 public:
  explicit SpecsReader(TextLayout& layout) : layout_(layout), lines_(layout.text.content) {}

  std::vector<Region> read() {
    Lines first = lines_;
    first.next();
    layout_.comments.push_back(
        {static_cast<std::uint32_t>(layout_.text.content.size() - first.rest().size()),
         "# Processed by:      ", std::string(first.ending())});
    while (!lines_.done()) {
      if (std::array<Number, 2> point{}; is_signal_ && lines_.take_numbers(point)) {
        axis_.push_back(point[0].value);
        trace_.add(layout_, point[1].token, point[1].value);
        continue;
      }
      const std::string_view line = trim(lines_.next());
      if (line.starts_with('#')) {
        end_scan();
        read_key(trim(line.substr(1)));
      } else if (!line.empty() && is_signal_) {
        read_point(line);
      }
    }
    if (!axis_.empty() && axis_.size() < declared_points_ && scans_ == 0) {
      lines_.fail(
          fmt::format("the file ends after {} of the scan's {} values; it may have been cut short",
                      axis_.size(), declared_points_));
    }
    end_scan();
    note_left_out(layout_.notes, "column", other_columns_);
    note_left_out(layout_.notes, "external channel", channels_);
    return builder_.finish();
  }

 private:
  void read_key(std::string_view line) {
    const std::size_t colon = std::min(line.find(':'), line.size());
    std::string key = lower_case(trim(line.substr(0, colon)));
    // Otherwise an external channel could pass for a scan.
    constexpr std::string_view no_break_space = "\xC2\xA0";
    for (std::size_t at = 0; (at = key.find(no_break_space, at)) != std::string::npos;)
      key.replace(at, no_break_space.size(), " ");
    const std::string_view written = trim(line.substr(std::min(colon + 1, line.size())));
    const std::string value(written);
    Acquisition& acquisition = pattern_.conditions.acquisition;
    if (key == "energy axis") {
      energy_name_ = value;
    } else if (key == "group") {
      group_ = value;
    } else if (key == "region") {
      pattern_ = {.name = value,
                  .aliases = {group_, group_ + "/" + value},
                  .axis = {{}, energy_name_, "eV"},
                  .conditions = {.sample = group_}};
      builder_.start_new();
      scans_ = declared_points_ = 0;
      is_signal_ = true;
    } else if (key == "excitation energy") {
      pattern_.conditions.excitation = parse_number(value);
    } else if (key == "dwell time") {
      acquisition.dwell = stated_amount(parse_number(value));
    } else if (key == "pass energy") {
      acquisition.pass_energy = stated_amount(parse_number(value));
    } else if (key == "scan mode") {
      has_pass_energy_ = lower_case(value) != "fixedretardingratio";
    } else if (key == "separate scan data") {
      scans_are_apart_ = lower_case(value) == "yes";
    } else if (key == "number of scans") {
      acquisition.sweeps = scans_are_apart_ ? 1 : stated_amount(parse_number(value));
    } else if (key == "values/curve") {
      declared_points_ = parse_count(value).value_or(0);
    } else if (key == "cycle") {
      is_signal_ = true;
    } else if (key.starts_with("external channel data cycle")) {
      is_signal_ = false;  // The ring current and the like.
      channels_.emplace_back(trim(written.substr(written.find(',') + 1)));
    } else if (key == "columnlabels") {
      const auto labels = split(written, " \t");
      if (labels.size() < 2 || !is_signal_) return;
      if (lower_case(labels[0]) != "energy") pattern_.axis = {{}, std::string(labels[0])};
      labels_ = labels;
      pattern_.quantity = labels[1];
      quantity_ = layout_.span_of(labels[1]);
      const auto is_transmission = [](auto label) { return starts_with_any_case(label, "transm"); };
      transmission_column_ = std::ranges::find_if(labels, is_transmission) - labels.begin();
    }
  }

  void read_point(std::string_view line) {
    const auto words = split(line, " \t");
    if (words.size() < 2) lines_.fail(fmt::format("two columns are needed, not {}", excerpt(line)));
    axis_.push_back(lines_.to_number(words[0], "the energy"));
    trace_.add(layout_, words[1], lines_.to_value(words[1], "the intensity"));
    for (std::size_t k = 2; k < words.size() && axis_.size() == 1; ++k) {
      if (k != transmission_column_)
        other_columns_.push_back(k < labels_.size() ? std::string(labels_[k])
                                                    : std::to_string(k + 1));
    }
    if (transmission_column_ > 1 && transmission_column_ < words.size())
      transmission_.push_back(parse_number(words[transmission_column_]).value_or(NAN));
  }

  void end_scan() {
    if (axis_.empty()) return;
    Acquisition& acquisition = pattern_.conditions.acquisition;
    if (!has_pass_energy_) acquisition.pass_energy.reset();
    if (transmission_.size() != axis_.size()) transmission_.clear();
    acquisition.transmission = stated_transmission(std::exchange(transmission_, {}));
    builder_.add(pattern_, axis_, trace_, fmt::format("scan {}", scans_++));
    if (quantity_.size > 0)
      layout_.quantity_names.push_back({std::exchange(quantity_, {}), builder_.regions() - 1});
    axis_.clear();
    trace_.values.clear();
    trace_.spans.clear();
  }

  TextLayout& layout_;
  Lines lines_;
  RegionBuilder builder_;
  Region pattern_;
  std::string energy_name_ = "Energy", group_;
  std::vector<double> axis_, transmission_;
  std::vector<std::string_view> labels_;
  std::vector<std::string> other_columns_, channels_;
  Trace trace_;
  Span quantity_{};
  std::size_t scans_ = 0, declared_points_ = 0, transmission_column_ = 0;
  bool is_signal_ = true, scans_are_apart_ = false, has_pass_energy_ = true;
};

}  // namespace

std::vector<Region> parse_specs(TextLayout& layout) { return SpecsReader(layout).read(); }

}  // namespace entrospec::io
