#include "measure/placement.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <numeric>

#include "measure/axis_places.hpp"
#include "pipeline/input/axis_window.hpp"

namespace entrospec::measure {
namespace {

/// Steps that differ by less are the same.
constexpr double like_steps = 1.01;

double step_of(const OfferedRegion& region) { return std::abs(mean_step(region.axis)); }

std::optional<double> pass_energy_of(const OfferedRegion& region) {
  return region.described.conditions.acquisition.pass_energy;
}

class Placer {
 public:
  Placer(const Spec& spec, const std::vector<OfferedRegion>& regions)
      : spec_(spec), regions_(regions) {
    for (const Feature& feature : spec.features) {
      const std::optional<std::size_t> window = window_of(feature);
      covering_.push_back(
          regions_covering(feature, window ? spec.windows[*window] : feature.limits));
      places_.push_back({covering_.back().front(), window});
    }
  }

  std::vector<Place> place() {
    for (const auto& set : compared_features(spec_)) match_pass_energies(set);
    for (std::size_t f = 0; f < places_.size(); ++f) check(f);
    for (std::size_t w = 0; w < spec_.windows.size(); ++w) {
      if (std::ranges::count(places_, w, &Place::window) == 0)
        throw OptionError(fmt::format("--window {},{} holds no --line of its own",
                                      spec_.windows[w].one_end, spec_.windows[w].other_end));
    }
    for (std::size_t f = 0; f < places_.size(); ++f) {
      if (spec_.features[f].line) check_no_stranger(f);
    }
    return places_;
  }

 private:
  [[nodiscard]] std::optional<std::size_t> window_of(const Feature& feature) const {
    // The windows are on the axis as the reference leaves it, and the guesses may be on the file's.
    const double position = feature.limits.middle() + guess_correction(spec_, feature);
    for (std::size_t w = 0; feature.line && w < spec_.windows.size(); ++w) {
      if (spec_.windows[w].holds(position)) return w;
    }
    return std::nullopt;
  }

  static std::string described(const Feature& feature, const Limits& extent) {
    if (extent.one_end == extent.other_end)
      return fmt::format("{}, at {},", feature.title(), extent.one_end);
    return fmt::format("{}{}, from {} to {},", feature.line ? "the window of " : "",
                       feature.title(), extent.one_end, extent.other_end);
  }

  /// The finest first.
  [[nodiscard]] std::vector<std::size_t> regions_covering(const Feature& feature,
                                                          const Limits& extent) const {
    std::vector<std::size_t> found;
    std::vector<std::string> ranges;
    for (std::size_t r = 0; r < regions_.size(); ++r) {
      const Limits axis{regions_[r].axis.front(), regions_[r].axis.back()};
      if (ranges.size() < 6)
        ranges.push_back(fmt::format("{:.6g} to {:.6g}", axis.one_end, axis.other_end));
      const double slack = extent.one_end == extent.other_end ? 0 : step_of(regions_[r]);
      if (extent.low() >= axis.low() - slack && extent.high() <= axis.high() + slack)
        found.push_back(r);
    }
    if (found.empty())
      throw OptionError(fmt::format("{} is off the axis, which covers {}",
                                    described(feature, extent), fmt::join(ranges, "; ")));
    std::ranges::stable_sort(found, {}, [&](std::size_t r) { return step_of(regions_[r]); });
    return found;
  }

  /// A line stays where it is, since a coarser region would not resolve it.
  [[nodiscard]] std::optional<std::size_t> region_at(std::size_t feature,
                                                     double pass_energy) const {
    for (const std::size_t r : covering_[feature]) {
      if (pass_energy_of(regions_[r]) == pass_energy) return r;
      if (spec_.features[feature].line) break;
    }
    return std::nullopt;
  }

  void match_pass_energies(const std::vector<std::size_t>& set) {
    for (const std::size_t tried : covering_[set.front()]) {
      const std::optional<double> energy = pass_energy_of(regions_[tried]);
      if (!energy) return;
      if (!std::ranges::all_of(set,
                               [&](std::size_t f) { return region_at(f, *energy).has_value(); }))
        continue;
      for (const std::size_t f : set) {
        places_[f].region = region_at(f, *energy).value_or(places_[f].region);
        std::erase_if(covering_[f],
                      [&](std::size_t r) { return pass_energy_of(regions_[r]) != energy; });
      }
      return;
    }
  }

  void check(std::size_t index) const {
    const Feature& feature = spec_.features[index];
    const auto& [home, window] = places_[index];
    const OfferedRegion& region = regions_[home];
    const Limits extent = window ? spec_.windows[*window] : feature.limits;
    for (const std::size_t r : covering_[index]) {
      if (r != home && step_of(regions_[r]) < like_steps * step_of(region))
        throw OptionError(described(feature, extent) +
                          " is in several regions; pick one with --select");
    }
    if (feature.line) {
      check_width(feature.title(), feature.line->shape[Trait::width], region);
      return check_apart(index, *feature.line);
    }
    const std::size_t least = spec_.under_bands == Background::none ? 2 : 3;
    if (const Chunk points =
            pipeline::points_between(region.axis, extent.one_end, extent.other_end);
        points.count < least)
      throw OptionError(fmt::format("{} has {} points, and needs at least {}",
                                    described(feature, extent), points.count, least));
  }

  static void check_width(const std::string& title, double width, const OfferedRegion& region) {
    const double span = std::abs(region.axis.back() - region.axis.front());
    if (width > 0 && (width < narrowest_line * step_of(region) || width > span))
      throw OptionError(fmt::format(
          "the width of {} must be from {:.3g} to {:.6g}, for this axis to show it, not {}", title,
          narrowest_line * step_of(region), span, width));
  }

  /// Two lines at one place differ only if both widths are held, or one has a partner.
  void check_apart(std::size_t index, const LineGuess& line) const {
    const double step = step_of(regions_[places_[index].region]);
    for (std::size_t other = 0; other < index; ++other) {
      const std::optional<LineGuess>& earlier = spec_.features[other].line;
      if (!earlier || places_[other] != places_[index]) continue;
      const auto is_like = [&](Trait trait) {
        return std::abs(line.shape[trait] - earlier->shape[trait]) < step / 2;
      };
      const bool widths_differ = line.shape[Trait::width] > 0 && earlier->shape[Trait::width] > 0 &&
                                 !is_like(Trait::width);
      if (!is_like(Trait::position) || !is_like(Trait::split) || widths_differ) continue;
      throw OptionError(fmt::format(
          "the lines {} and {} are at one place, {}, and cannot be told apart; leave one out",
          io::excerpt(spec_.features[other].name), io::excerpt(spec_.features[index].name),
          line.shape[Trait::position]));
    }
  }

  /// A line that lies where this one is fitted, and is not in its model, would pass for background.
  void check_no_stranger(std::size_t index) const {
    const auto& [home, window] = places_[index];
    const std::vector<double>& axis = regions_[home].axis;
    const Limits extent = window ? spec_.windows[*window] : Limits{axis.front(), axis.back()};
    for (std::size_t f = 0; f < places_.size(); ++f) {
      const Feature& other = spec_.features[f];
      if (!other.line || places_[f] == places_[index]) continue;
      const double position = other.limits.middle() + (window ? guess_correction(spec_, other) : 0);
      if (!extent.holds(position) && !extent.holds(position + other.line->shape[Trait::split]))
        continue;
      throw OptionError(fmt::format(
          "{} would be fitted {}from {:.6g} to {:.6g}, without {}{}, which lies there too; give "
          "one --window "
          "for both, or one for each that leaves the other out",
          spec_.features[index].title(), window ? "" : "over its whole region, ", extent.one_end,
          extent.other_end, extent.holds(position) ? "" : "the partner of ", other.title()));
    }
  }

  const Spec& spec_;
  const std::vector<OfferedRegion>& regions_;
  std::vector<std::vector<std::size_t>> covering_;
  std::vector<Place> places_;
};

}  // namespace

double guess_correction(const Spec& spec, const Feature& feature) {
  if (!spec.reference || !feature.line) return 0;
  const Feature& reference = spec.features[spec.reference->feature];
  const bool is_exact =
      feature.line->freedom[Trait::position] == Freedom::fixed && &feature != &reference;
  return reference.line && !is_exact ? spec.reference->energy - reference.limits.middle() : 0;
}

std::vector<std::vector<std::size_t>> compared_features(const Spec& spec) {
  std::vector<std::size_t> set_of(spec.features.size());
  std::iota(set_of.begin(), set_of.end(), 0);
  const auto join = [&](std::size_t a, std::size_t b) {
    const auto [from, to] = std::pair(set_of[a], set_of[b]);
    std::ranges::replace(set_of, from, to);
  };
  for (const auto& [top, bottom] : spec.ratios) join(top, bottom);
  std::optional<std::size_t> counted;
  for (std::size_t f = 0; f < set_of.size(); ++f) {
    if (spec.features[f].sensitivity > 0) join(f, std::exchange(counted, f).value_or(f));
  }
  std::map<std::size_t, std::vector<std::size_t>> members;
  for (std::size_t f = 0; f < set_of.size(); ++f) members[set_of[f]].push_back(f);
  std::vector<std::vector<std::size_t>> sets;
  for (auto& [set, own] : members) {
    if (own.size() > 1) sets.push_back(std::move(own));
  }
  return sets;
}

std::vector<Place> place_features(const Spec& spec, const std::vector<OfferedRegion>& regions) {
  spec.check();
  return Placer(spec, regions).place();
}

}  // namespace entrospec::measure
