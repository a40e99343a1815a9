// VAMAS, the format of ISO 14976: one item a line, with counts that say how many follow.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <mutex>
#include <set>

#include "entrospec/error.hpp"
#include "entrospec/options.hpp"
#include "io/angle_names.hpp"
#include "io/left_out.hpp"
#include "io/region_values.hpp"
#include "io/text/text_formats.hpp"
#include "io/text/trace.hpp"

namespace entrospec::io {
namespace {

constexpr std::size_t vamas_line_width = 80;

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

struct Block {
  Region region;
  Trace trace;
  Span low, high;
  /// Where its signal is named, and its unit.
  Span label, unit;
  std::vector<double> variables;
  std::size_t image_width = 0;
  /// Where its values start, and how they are laid out.
  Lines data{""};
  std::size_t columns = 0, signal = 0;
  std::optional<std::size_t> transmission;
  bool axis_column = false, regular = false;
  double start = 0, step = 0;
};

/// The blocks of a map repeat theirs, and each is kept once.
class Transmissions {
 public:
  using Values = std::shared_ptr<const std::vector<double>>;

  Values shared(std::vector<double> values) {
    const Values own = stated_transmission(std::move(values));
    if (!own) return nullptr;
    const std::scoped_lock lock(mutex_);
    return *known_.insert(own).first;
  }

 private:
  struct ByValues {
    bool operator()(const Values& a, const Values& b) const { return *a < *b; }
  };
  std::mutex mutex_;
  std::set<Values, ByValues> known_;
};

[[gnu::noinline]] Number read_awkward_value(Lines& lines) {
  const std::string_view token = trim(lines.next());
  if (token.empty()) lines.fail("a value is missing; VAMAS has 1E37 for one that is not known");
  return {lines.to_value(token, "a value"), token};
}

[[gnu::flatten]] void read_values(const TextLayout& layout, Block& block,
                                  Transmissions& transmissions) {
  std::vector<double>& axis = block.region.axis.values;
  block.trace.values.reserve(block.region.points);
  block.trace.spans.reserve(block.region.points);
  axis.resize(block.regular || block.axis_column ? block.region.points : 0);
  Lines lines = block.data;
  Number item{};
  std::vector<double> transmission(block.transmission ? block.region.points : 0);
  for (std::size_t j = 0; j < block.region.points; ++j) {
    if (block.regular) axis[j] = block.start + block.step * static_cast<double>(j);
    for (std::size_t column = 0; column < block.columns; ++column) {
      if (!lines.take_numbers({&item, 1})) item = read_awkward_value(lines);
      if (column == 0 && block.axis_column) axis[j] = item.value;
      if (column == block.transmission) transmission[j] = item.value;
      if (column == block.signal)
        block.trace.add(layout, item.token, item.value == 1e37 ? NAN : item.value);
    }
  }
  block.region.conditions.acquisition.transmission = transmissions.shared(std::move(transmission));
}

/// On all threads. Of several faults, the first in the file is reported.
void read_values(const TextLayout& layout, std::vector<Block>& blocks) {
  std::vector<std::exception_ptr> faults(blocks.size());
  Transmissions transmissions;
  for_each_chunk({0, blocks.size()}, 16, layout.options.threads, [&](int, Chunk some) {
    for (std::size_t i = some.first; i < some.first + some.count; ++i) {
      try {
        read_values(layout, blocks[i], transmissions);
      } catch (const Error&) {
        faults[i] = std::current_exception();
        return;
      }
    }
  });
  for (const std::exception_ptr& fault : faults) {
    if (fault) std::rethrow_exception(fault);
  }
}

class VamasReader {
 public:
  explicit VamasReader(TextLayout& layout) : layout_(layout), lines_(layout.text.content) {}

  std::vector<Region> read() {
    // Anything between or after experiments, such as the closing line, is passed over.
    while (!lines_.done()) {
      const std::string_view line = trim(lines_.next());
      if (const std::size_t start = lower_case(line).find("vamas surface");
          start != std::string::npos) {
        read_experiment();
      } else if (!line.empty() && !starts_with_any_case(line, "end of exp") && !closed_) {
        lines_.fail(fmt::format("{} follows the last block; a count above it must be wrong",
                                excerpt(line)));
      } else if (!line.empty()) {
        closed_ = true;
      }
    }
    note_left_out(layout_.notes, "further variable", other_variables_);
    return std::move(regions_);
  }

 private:
  void skip(std::size_t lines, std::string_view what) { lines_.skip(lines, what); }
  std::size_t count(std::string_view what) { return lines_.to_count(lines_.need(what), what); }
  double number(std::string_view what) { return lines_.to_number(lines_.need(what), what); }
  double any_number(std::string_view what) { return parse_number(lines_.need(what)).value_or(NAN); }
  std::string text(std::string_view what) { return std::string(lines_.need(what)); }

  void read_comments() {
    const std::string_view token = lines_.need("the number of comment lines");
    const std::size_t comments = lines_.to_count(token, "the number of comment lines");
    skip(comments, "the end of the comments");
    layout_.comments.push_back({layout_.position_of(lines_.rest()), "",
                                std::string(lines_.ending()), vamas_line_width,
                                layout_.span_of(token)});
  }

  void read_experiment() {
    closed_ = false;
    skip(4, "the experiment's identifiers");
    read_comments();
    mode_ = lower_case(lines_.need("the experiment mode"));
    if (!is_one_of(mode_, {"norm", "map", "mapdp", "mapsv", "mapsvdp", "sdp", "sdpsv", "sem"})) {
      lines_.fail(fmt::format("{} is not a VAMAS experiment mode", excerpt(mode_)));
    }
    scan_ = lower_case(lines_.need("the scan mode"));
    if (!is_one_of(scan_, {"regular", "irregular", "mapping"})) {
      lines_.fail(fmt::format("{} is not a VAMAS scan mode", excerpt(scan_)));
    }
    if (is_one_of(mode_, {"map", "mapdp", "norm", "sdp"})) skip(1, "the number of regions");
    if (is_one_of(mode_, {"map", "mapdp"})) skip(3, "the size of the map");
    variables_.clear();
    for (std::size_t left = count("the number of experimental variables"); left > 0; --left) {
      variables_.push_back({{}, text("a variable's label"), text("a variable's unit")});
    }
    if (number("the length of the parameter inclusion list") != 0) {
      lines_.fail(
          "the parameter inclusion list of the 1988 draft is not read; save the file again from "
          "CasaXPS");
    }
    skip(count("the number of manually entered items"), "the manually entered items");
    const std::size_t future_entries = count("the number of future experiment entries");
    future_block_entries_ = count("the number of future block entries");
    skip(future_entries, "the future experiment entries");

    std::vector<Block> blocks;
    try {
      for (std::size_t left = count("the number of blocks"); left > 0; --left)
        blocks.push_back(read_block());
    } catch (const Error&) {
      // A lost value shifts all that follows, and is the better thing to report.
      read_values(layout_, blocks);
      throw;
    }
    read_values(layout_, blocks);
    const auto same_size = [&](const Block& block) {
      return block.region.points == blocks[0].region.points;
    };
    if (scan_ == "mapping" && blocks.size() > 1 &&
        std::all_of(blocks.begin(), blocks.end(), same_size)) {
      return add_image_stacks(std::move(blocks));
    }
    for (Block& block : blocks) {
      layout_.extremes.push_back(
          {block.low, block.high, regions_.size(), 0, 1, block.region.points});
      name_quantity(block);
      add_region(std::move(block.region), std::move(block.trace));
    }
  }

  void read_conditions(Block& block) {
    const std::string technique = lower_case(lines_.need("the technique"));
    const bool profile = is_one_of(mode_, {"mapdp", "mapsvdp", "sdp", "sdpsv"});
    const bool ions = technique == "iss" || technique.starts_with("fabms") ||
                      technique.starts_with("sims") || technique.starts_with("snms");
    Conditions& conditions = block.region.conditions;
    if (is_one_of(mode_, {"map", "mapdp"}))
      conditions.position = {any_number("the block's position"),
                             any_number("the block's position")};
    for (const Axis& variable : variables_) {
      const double value = block.variables.emplace_back(any_number("an experimental variable"));
      if (!(std::abs(value) < 1e37)) continue;
      if (has_word(variable.name, {"angle", "tilt"})) conditions.emission_angle = value;
      conditions.step +=
          fmt::format("{}{} {}", conditions.step.empty() ? "" : ", ", variable.name, value);
    }
    skip(profile || ions ? 4 : 1, "the description of the source");
    if (const double energy = any_number("the source's energy");
        energy > 0 && energy < 1e37 && (technique == "xps" || technique == "ups"))
      conditions.excitation = energy;
    skip(3, "the description of the source");
    if (mode_.starts_with("map") || mode_ == "sem") skip(2, "the field of view");
    if (is_one_of(mode_, {"mapsv", "mapsvdp", "sem"})) {
      std::array<double, 6> corners{};
      for (double& corner : corners) corner = number("a line scan's coordinate");
      block.image_width = static_cast<std::size_t>(std::fmin(
          std::fmax(std::abs(corners[2] - corners[0]), std::abs(corners[3] - corners[1])) + 1,
          1e9));
    }
    skip(2, "the description of the source");
    // In the other modes, that number is a retard ratio or a resolution.
    const bool has_pass_energy = lower_case(lines_.need("the analyser's mode")) == "fat";
    if (const auto energy = stated_amount(any_number("the pass energy")); has_pass_energy)
      conditions.acquisition.pass_energy = energy;
    skip(technique == "aes diff" ? 8 : 7, "the description of the analyser");
    time_is_total_ = technique == "edx" || technique == "xrf";
    const std::string species = text("the species");
    const std::string line(trim(species + " " + text("the transition")));
    block.region.aliases.push_back(conditions.line = line);
    if (block.region.name.empty() || starts_with_any_case(block.region.name, "block no")) {
      std::swap(block.region.name, block.region.aliases.back());
    }
    skip(1, "the particle's charge");
    sputter_lines_ = profile && !ions ? 7 : 0;
  }

  void read_signal(std::string_view label, std::string_view unit, Acquisition& acquisition) {
    const bool is_counted = lower_case(lines_.need("the signal mode")) == "pulse counting";
    const bool is_rate = signal_named(unit) == Signal::rate || signal_named(label) == Signal::rate;
    if (is_rate || is_counted) acquisition.signal = is_rate ? Signal::rate : Signal::counts;
    acquisition.dwell = stated_amount(any_number("the collection time"));
    if (const auto scans = stated_amount(any_number("the number of scans")); !time_is_total_)
      acquisition.sweeps = scans;
    skip(1 + sputter_lines_ + 3, "the description of the signal");
  }

  Block read_block() {
    Block block;
    Region& region = block.region;
    region.name = text("a block's identifier");
    region.aliases = {region.conditions.sample = text("the sample's identifier")};
    skip(7, "the block's date");
    skip(count("the number of comment lines"), "the end of the block's comments");
    read_conditions(block);

    block.regular = scan_ == "regular";
    if (block.regular) {
      region.axis = {{}, text("the axis label"), text("the axis unit")};
      block.start = number("the axis start");
      block.step = number("the axis step");
    }
    struct Column {
      std::string_view name, unit;
    };
    std::vector<Column> columns;
    for (std::size_t left = count("the number of variables"); left > 0; --left) {
      columns.push_back({lines_.need("a variable's label"), lines_.need("a variable's unit")});
    }
    const bool axis_column = scan_ == "irregular" && columns.size() > 1;
    std::size_t signal = axis_column ? 1 : 0;
    while (signal + 1 < columns.size() && starts_with_any_case(columns[signal].name, "transm"))
      ++signal;
    if (columns.empty()) lines_.fail("the block has no variables");
    if (axis_column)
      region.axis = {{}, std::string(columns.front().name), std::string(columns.front().unit)};
    region.quantity = columns[signal].name;
    block.label = layout_.span_of(columns[signal].name);
    block.unit = layout_.span_of(columns[signal].unit);
    for (std::size_t column = axis_column ? 1 : 0; column < columns.size(); ++column) {
      if (column == signal) continue;
      if (starts_with_any_case(columns[column].name, "transm")) {
        block.transmission = column;
      } else {
        other_variables_.emplace_back(columns[column].name);
      }
    }
    read_signal(columns[signal].name, columns[signal].unit, region.conditions.acquisition);
    skip(3 * count("the number of additional parameters"), "the additional parameters");
    skip(future_block_entries_, "the future block entries");

    const std::size_t values = count("the number of values");
    if (values % columns.size() != 0 || values > (lines_.rest().size() + 1) / 2) {
      lines_.fail(
          fmt::format("{} values of {} variables do not fit the {} bytes that are left; the file "
                      "may have been cut short",
                      values, columns.size(), lines_.rest().size()));
    }
    region.points = values / columns.size();
    skip(2 * signal, "a minimum");
    block.low = layout_.span_of(lines_.need("a minimum"));
    block.high = layout_.span_of(lines_.need("a maximum"));
    skip(2 * (columns.size() - signal - 1), "a minimum");
    block.columns = columns.size();
    block.signal = signal;
    block.axis_column = axis_column;
    block.data = lines_;
    lines_.skip(values, "the block's last value");
    if (scan_ == "mapping")
      region.axis.fault = "the block is an image at one energy, not a spectrum";
    return block;
  }

  /// One for each line of each sample.
  void add_image_stacks(std::vector<Block> blocks) {
    for (auto first = blocks.begin(); first != blocks.end();) {
      const Conditions own = first->region.conditions;
      const std::string name = first->region.name;
      // Some programs name the line only in the block's name.
      const bool goes_by_name = std::count_if(first, blocks.end(), [&](const Block& block) {
                                  return block.region.name == name;
                                }) >= static_cast<std::ptrdiff_t>(min_pooled_points);
      const auto end = std::stable_partition(first, blocks.end(), [&](const Block& block) {
        return block.region.conditions.line == own.line &&
               block.region.conditions.sample == own.sample &&
               (!goes_by_name || block.region.name == name);
      });
      // Where each image has a name of its own, they are one stack all the same.
      const auto stop = end - first > 1 ? end : blocks.end();
      add_image_stack({first, stop});
      first = stop;
    }
  }

  /// Each block is an image at one energy, so a pixel's spectrum runs through the blocks.
  void add_image_stack(std::span<const Block> blocks) {
    const Block& first = blocks.front();
    const std::size_t pixels = first.region.points;
    Region region{.name = first.region.name,
                  .shape = {pixels},
                  .points = blocks.size(),
                  .quantity = first.region.quantity,
                  .conditions = {.sample = first.region.conditions.sample,
                                 .excitation = first.region.conditions.excitation}};
    Acquisition& acquisition = region.conditions.acquisition = first.region.conditions.acquisition;
    // An image has it for each pixel, and the stack needs it for each energy.
    std::vector<double> transmission;
    for (const Block& block : blocks) {
      const Acquisition& counted = block.region.conditions.acquisition;
      transmission.push_back(counted.transmission ? counted.transmission->front() : NAN);
      // No one time holds for a spectrum whose points had different ones.
      if (counted.seconds() != acquisition.seconds())
        acquisition.dwell = acquisition.sweeps = std::nullopt;
    }
    acquisition.transmission = stated_transmission(std::move(transmission));
    if (first.image_width > 0 && pixels % first.image_width == 0) {
      region.shape = {pixels / first.image_width, first.image_width};
    }
    for (std::size_t v = 0; v < variables_.size() && region.axis.values.empty(); ++v) {
      if (!std::islessgreater(first.variables[v], blocks[1 % blocks.size()].variables[v])) continue;
      region.axis = variables_[v];
      for (const Block& block : blocks) region.axis.values.push_back(block.variables[v]);
    }
    Trace trace;
    for (std::size_t pixel = 0; pixel < pixels; ++pixel) {
      for (const Block& block : blocks) {
        trace.values.push_back(block.trace.values[pixel]);
        trace.spans.push_back(block.trace.spans[pixel]);
      }
    }
    for (std::size_t j = 0; j < blocks.size(); ++j) {
      layout_.extremes.push_back(
          {blocks[j].low, blocks[j].high, regions_.size(), j, blocks.size(), pixels});
      name_quantity(blocks[j]);
    }
    add_region(std::move(region), std::move(trace));
  }

  void name_quantity(const Block& block) {
    layout_.quantity_names.push_back({block.label, regions_.size()});
    layout_.quantity_names.push_back(
        {block.unit, regions_.size(), "n"});  // The standard's "not defined here".
  }

  void add_region(Region region, Trace trace) {
    region.spans = std::move(trace.spans);
    ValueCollector values(trace.values.size());
    values.append(trace.values);
    region.samples = values.finish(region.points);
    regions_.push_back(std::move(region));
  }

  TextLayout& layout_;
  Lines lines_;
  std::vector<Region> regions_;
  std::string mode_, scan_;
  std::vector<Axis> variables_;
  std::vector<std::string> other_variables_;
  std::size_t future_block_entries_ = 0, sputter_lines_ = 0;
  bool closed_ = true, time_is_total_ = false;
};

}  // namespace

std::vector<Region> parse_vamas(TextLayout& layout) { return VamasReader(layout).read(); }

}  // namespace entrospec::io
