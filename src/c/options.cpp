// Options by name, through the table that the command line has.
#include <fmt/format.h>

#include <algorithm>

#include "base/option.hpp"
#include "c/boundary.hpp"
#include "c/handles.hpp"

namespace entrospec::c {
namespace {

const std::vector<Option<Options>>& named_options() {
  static const auto all = [] {
    std::vector<Option<Options>> rows;
    for (const auto* table : {&filter_options(), &resource_options(), &array_options()})
      rows.insert(rows.end(), table->begin(), table->end());
    for (Option<Options>& row : rows) {
      if (row.takes == Takes::nothing) row.values = "on|off";
      // On the command line, the input's option of this name has the help.
      if (row.name == "fill") row.help = "The values that stand for a gap, as NaN does";
    }
    return rows;
  }();
  return all;
}

const Option<Options>& option_named(const char* name) {
  const auto& all = named_options();
  const auto found = std::ranges::find(all, required(name, "name"), &Option<Options>::name);
  if (found != all.end()) return *found;
  std::string names;
  for (const Option<Options>& option : all) names += (names.empty() ? "" : ", ") + option.name;
  throw OptionError(fmt::format("there is no option '{:.40}'; the options are {}", name, names));
}

void set_numbers(Options& options, const Option<Options>& option, std::span<const double> values) {
  // The shortest text that reads back as the same double.
  const auto set = [&](Options& owner, double value) {
    option.set(owner, fmt::format("{}", value));
  };
  if (option.name == "noise") {
    options.noise_level.assign(values.begin(), values.end());
    options.noise = Noise::given;
  } else if (option.name == "axis") {
    options.axis.assign(values.begin(), values.end());
  } else if (option.name == "fill") {
    options.fill.assign(values.begin(), values.end());
  } else if (option.name == "joined-points") {
    Options parsed;
    for (const double value : values) set(parsed, value);
    options.joined_points = parsed.joined_points;
  } else if (values.size() == 1) {
    set(options, values.front());
  } else {
    throw OptionError(fmt::format("--{} takes one value, not {}", option.name, values.size()));
  }
}

const char* option_cell(std::size_t index, std::string Option<Options>::*column) noexcept {
  const char* cell = nullptr;
  guarded([&] {
    if (index < named_options().size()) cell = (named_options()[index].*column).c_str();
  });
  return cell;
}

}  // namespace
}  // namespace entrospec::c

using namespace entrospec;
using namespace entrospec::c;

entrospec_status entrospec_options_create(entrospec_options** options) {
  return made(options, [] { return new entrospec_options; });
}

void entrospec_options_free(entrospec_options* options) { delete options; }

entrospec_status entrospec_options_set(entrospec_options* options, const char* name,
                                       const char* text) {
  return guarded([&] {
    // A refused text must change nothing, and a row may write before it has read all.
    Options changed = required(options, "options")->options;
    option_named(name).set(changed, required(text, "text"));
    options->options = std::move(changed);
  });
}

entrospec_status entrospec_options_set_numbers(entrospec_options* options, const char* name,
                                               const double* values, size_t count) {
  return guarded([&] {
    set_numbers(required(options, "options")->options, option_named(name),
                array_at(values, count, "values"));
  });
}

entrospec_status entrospec_options_set_noise_model(entrospec_options* options,
                                                   const entrospec_noise_model* model) {
  return guarded([&] {
    required(options, "options")->options.noise_model =
        model != nullptr ? std::optional(model->model) : std::nullopt;
  });
}

const char* entrospec_option_name(size_t index) {
  return option_cell(index, &Option<Options>::name);
}
const char* entrospec_option_values(size_t index) {
  return option_cell(index, &Option<Options>::values);
}
const char* entrospec_option_help(size_t index) {
  return option_cell(index, &Option<Options>::help);
}
