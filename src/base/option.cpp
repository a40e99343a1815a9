#include "base/option.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace entrospec {
namespace {

[[noreturn]] void refuse(const std::string& name, const std::string& wanted, std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](char c) { return static_cast<unsigned char>(c) < ' '; }, ' ');
  throw OptionTypeError("--" + name + " must be " + wanted + ", not '" + text.substr(0, 40) + "'");
}

std::optional<double> parse_decimal(std::string text) {
  std::erase(text, ' ');
  if (text.starts_with('+')) text.erase(0, 1);
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == 'd' || c == 'D'; }, 'e');
  double value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value);
  return failure == std::errc{} && end == text.data() + text.size() ? std::optional(value)
                                                                    : std::nullopt;
}

void set_memory(Options& options, const std::string& text) {
  std::string lower = text;
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const std::size_t unit_start = std::min(lower.find_first_of("kmgtb"), lower.size());
  const std::string unit = lower.substr(unit_start);
  const auto number = parse_decimal(lower.substr(0, unit_start));
  for (int power = 0; number && power <= 4; ++power) {
    const std::string letter = power == 0 ? "" : std::string(1, "kmgt"[power - 1]);
    const double bytes = *number * std::pow(1024, power);
    if ((unit == letter || unit == letter + "b" || unit == letter + "ib") && bytes >= 1 &&
        bytes < 0x1p60) {
      options.memory = static_cast<std::size_t>(bytes);
      return;
    }
  }
  refuse("memory", "a size such as 512M or 2G", text);
}

void set_floor(Options& options, const std::string& text) {
  if (text == "auto") return options.floor.reset();
  options.floor = text == "none" ? no_floor : number_for("floor", text, "auto, none or ");
}

Setting get_floor(const Options& options) {
  if (!options.floor) return "auto";
  return *options.floor == no_floor ? Setting("none") : Setting(*options.floor);
}

/// "file" leaves the levels empty, for whoever has the file to fill in.
void set_noise(Options& options, const std::string& text) {
  options.noise =
      text == "auto" ? Noise::automatic : (text == "counts" ? Noise::counts : Noise::given);
  options.noise_level.clear();
  if (options.noise != Noise::given || text == "file") return;
  const std::size_t comma = text.find(',');
  options.noise_level = {number_for("noise", text.substr(0, comma), "auto, counts, file or ")};
  if (comma != std::string::npos)
    options.noise_level.push_back(number_for("noise", text.substr(comma + 1), "after its comma "));
}

Setting get_noise(const Options& options) {
  if (options.noise != Noise::given) return options.noise == Noise::counts ? "counts" : "auto";
  if (options.noise_level.size() == 2)
    return fmt::format("{}", fmt::join(options.noise_level, ","));
  return options.noise_level.empty() ? Setting("file") : Setting(options.noise_level.front());
}

std::size_t count_for(const std::string& name, const std::string& text) {
  const int count = whole_number_for(name, text);
  if (count < 0) refuse(name, "0 or more", text);
  return count;
}

Option<Options> without_bearing(Option<Options> option) {
  option.get = nullptr;
  return option;
}

}  // namespace

double number_for(const std::string& name, const std::string& text, const std::string& words) {
  const auto value = parse_decimal(text);
  if (!value) refuse(name, words + "a number", text);
  return *value;
}

int whole_number_for(const std::string& name, const std::string& text, const std::string& words) {
  const auto value = parse_decimal(text);
  if (!value || *value != std::floor(*value) || std::abs(*value) > 2e9)
    refuse(name, words + "a whole number", text);
  return static_cast<int>(*value);
}

bool switch_for(const std::string& name, const std::string& text) {
  if (text.empty() || text == "on" || text == "1") return true;
  if (text != "off" && text != "0") refuse(name, "on or off", text);
  return false;
}

const std::vector<Option<Options>>& filter_options() {
  using O = Options;
  static const std::vector<Option<O>> table{
      choice_option<O>("method", &O::method,
                       "me is the paper's filter; burg sharpens, and so changes the data"),
      number_option("order", &O::order, "auto|M",
                    "The last Fourier coefficient to keep, or a linear filter's cutoff"),
      {"floor", Takes::value, "auto|none|F",
       "Height of the minimum above zero in the solve, as a share of the range", set_floor,
       get_floor},
      choice_option<O>("ends", &O::ends, "How the jump between the spectrum's two ends is removed"),
      choice_option<O>("polarity", &O::polarity,
                       "Whether the lines point up or down, or are dispersive and rise or fall"),
      number_option("gaussian", &O::gaussian, "ALPHA",
                    "For Gaussian lines: solve on the coefficients times exp(ALPHA n^2)"),
      number_option("deconvolve", &O::deconvolve, "WIDTH",
                    "Remove a Lorentzian of this full width, in axis units"),
      number_option("derivative", &O::derivative, "0|1|2|3", "Give this derivative, per axis unit"),
      number_option("hermite-order", &O::hermite_order, "K",
                    "The order of --method gauss-hermite (default 4)"),
      choice_option<O>("local", &O::local,
                       "off leaves out the stage that adapts the filter along the spectrum"),
      switch_option(
          "full-search", &O::full_search,
          "Take no shortcuts in a large batch: half the speed, for about 1% less squared error"),
      switch_option("despike", &O::despike,
                    "Remove cosmic rays and dead channels, one or two points wide"),
      {"noise", Takes::value, "auto|SIGMA[,SIGMA]|counts|file",
       "The noise: one standard deviation (or those of Psi and Delta), Poisson counts, or the "
       "file's error columns",
       set_noise, get_noise},
      number_option("noise-correlation", &O::noise_correlation, "auto|B",
                    "Twice the correlation of the noise at neighbouring points"),
      switch_option("pool", &O::pool, "Share information between the spectra of a map"),
      switch_option("spatial", &O::spatial,
                    "With --pool, smooth across pixels too; this costs spatial resolution"),
      // A file's gaps are marked as it is read, by the input's option of this name.
      without_bearing(fill_option<O>(""))};
  return table;
}

const std::vector<Option<Options>>& resource_options() {
  using O = Options;
  static const std::vector<Option<O>> table{
      without_bearing(choice_option<O>("backend", &O::backend,
                                       "auto takes a GPU where that should be quicker")),
      without_bearing(number_option("threads", &O::threads, "N",
                                    "CPU threads (default: all that are allowed)")),
      {"memory", Takes::value, "SIZE", "Host memory for chunks in flight, such as 512M",
       set_memory}};
  return table;
}

const std::vector<Option<Options>>& array_options() {
  using O = Options;
  static const std::vector<Option<O>> table{
      {"axis", Takes::values, "X", "One value for each point, which rise or fall throughout",
       [](O& options, const std::string& text) {
         options.axis.push_back(number_for("axis", text));
       }},
      without_bearing(number_option(
          "energy-constant", &O::energy_constant, "C",
          "Work in photon energy, which is C over the axis: 1239.841984 for nm and eV")),
      {"map-width", Takes::value, "N",
       "Spectra in a line of the image, for pool and despike; 0 for a series",
       [](O& options, const std::string& text) {
         options.map_width = count_for("map-width", text);
       }},
      {"joined-points", Takes::values, "N",
       "With pool: the points of each region, where a spectrum is several end to end",
       [](O& options, const std::string& text) {
         options.joined_points.push_back(count_for("joined-points", text));
       }},
      without_bearing(switch_option(
          "measure-noise", &O::measure_noise,
          "off spares fully fixed settings the noise estimate, which only the outcomes need"))};
  return table;
}

}  // namespace entrospec
