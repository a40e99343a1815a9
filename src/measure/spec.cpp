#include "measure/spec.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "entrospec/error.hpp"
#include "io/text.hpp"
#include "pipeline/input/axis_window.hpp"

namespace entrospec::measure {
namespace {

constexpr std::size_t longest_name = 80;

std::size_t index_of(const Spec& spec, const std::string& name, const char* flag) {
  const auto found = std::ranges::find(spec.bands, name, &NamedBand::name);
  if (found == spec.bands.end())
    throw OptionError(fmt::format("{} names {}, which is no band", flag, io::excerpt(name)));
  return found - spec.bands.begin();
}

double mean_step(const std::vector<double>& axis) {
  return std::abs(axis.back() - axis.front()) / static_cast<double>(axis.size() - 1);
}

bool covers(const std::vector<double>& axis, const NamedBand& band) {
  const auto [low, high] = std::minmax(axis.front(), axis.back());
  return std::min(band.one_end, band.other_end) >= low - mean_step(axis) &&
         std::max(band.one_end, band.other_end) <= high + mean_step(axis);
}

BandPlace place_band(const NamedBand& band, std::size_t least_points,
                     const std::vector<std::vector<double>>& axes) {
  const std::string what = fmt::format("the band {}, from {} to {},", io::excerpt(band.name),
                                       band.one_end, band.other_end);
  std::optional<std::size_t> best;
  std::vector<std::string> ranges;
  for (std::size_t r = 0; r < axes.size(); ++r) {
    if (ranges.size() < 6)
      ranges.push_back(fmt::format("{:.6g} to {:.6g}", axes[r].front(), axes[r].back()));
    if (covers(axes[r], band) && (!best || mean_step(axes[r]) < mean_step(axes[*best]))) best = r;
  }
  if (!best)
    throw OptionError(
        fmt::format("{} is off the axis, which covers {}", what, fmt::join(ranges, "; ")));
  for (std::size_t r = *best + 1; r < axes.size(); ++r) {
    if (covers(axes[r], band) && mean_step(axes[r]) < 1.01 * mean_step(axes[*best]))
      throw OptionError(what + " is in several regions; pick one with --select");
  }
  const Chunk points = pipeline::points_between(axes[*best], band.one_end, band.other_end);
  if (points.count < least_points)
    throw OptionError(
        fmt::format("{} has {} points, and needs at least {}", what, points.count, least_points));
  return {*best, points};
}

}  // namespace

void Spec::add_band(const std::string& name, double one_end, double other_end) {
  if (name.empty() || name.size() > longest_name || name.find('/') != std::string::npos ||
      io::single_line(name) != name)
    throw OptionError(fmt::format(
        "a band's name must have from 1 to {} characters on one line, and no '/', not {}",
        longest_name, io::excerpt(name)));
  if (std::ranges::count(bands, name, &NamedBand::name) > 0)
    throw OptionError(fmt::format("two bands are named {}", io::excerpt(name)));
  if (!std::isnormal(other_end - one_end))
    throw OptionError(
        fmt::format("the band {} needs two different numbers for its ends", io::excerpt(name)));
  if (bands.size() == max_bands)
    throw OptionError(fmt::format("there may be {} bands at most", max_bands));
  bands.push_back({name, one_end, other_end});
}

void Spec::add_ratio(const std::string& text) {
  const std::size_t slash = text.find('/');
  if (slash == std::string::npos)
    throw OptionError("--ratio must be two bands' names, such as CO/CC, not " + io::excerpt(text));
  const std::array ratio{index_of(*this, text.substr(0, slash), "--ratio"),
                         index_of(*this, text.substr(slash + 1), "--ratio")};
  if (std::ranges::count(ratios, ratio) == 0) ratios.push_back(ratio);
}

void Spec::set_sensitivity(const std::string& name, double factor) {
  if (!(factor > 0) || !std::isfinite(factor))
    throw OptionError(fmt::format("--sensitivity must be above 0, not {}", factor));
  bands[index_of(*this, name, "--sensitivity")].sensitivity = factor;
}

void Spec::check() const {
  if (bands.empty()) throw OptionError("give a band to measure, such as --band CC=283,286");
  if (std::ranges::count_if(bands, [](const NamedBand& band) { return band.sensitivity > 0; }) == 1)
    throw OptionError("atomic percent needs the --sensitivity of two bands or more");
}

std::vector<BandPlace> place_bands(const Spec& spec, const std::vector<std::vector<double>>& axes) {
  spec.check();
  std::vector<BandPlace> places;
  places.reserve(spec.bands.size());
  for (const NamedBand& band : spec.bands)
    places.push_back(place_band(band, spec.background == Background::none ? 2 : 3, axes));
  return places;
}

}  // namespace entrospec::measure
