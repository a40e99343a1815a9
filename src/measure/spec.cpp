#include "measure/spec.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <utility>

#include "base/option_names.hpp"
#include "entrospec/error.hpp"
#include "io/text.hpp"

namespace entrospec::measure {
namespace {

constexpr std::size_t longest_name = 80;
/// Where a fit starts.
constexpr double usual_lorentzian = 0.3;

std::size_t index_of(const Spec& spec, const std::string& name, const char* flag) {
  const auto found = std::ranges::find(spec.features, name, &Feature::name);
  if (found == spec.features.end())
    throw OptionError(
        fmt::format("{} names {}, which is no band or line", flag, io::excerpt(name)));
  return found - spec.features.begin();
}

void add_feature(Spec& spec, Feature feature) {
  const std::string& name = feature.name;
  if (name.empty() || name.size() > longest_name || name.find('/') != std::string::npos ||
      io::single_line(name) != name)
    throw OptionError(
        fmt::format("a {}'s name must have from 1 to {} characters on one line, and no '/', not {}",
                    feature.line ? "line" : "band", longest_name, io::excerpt(name)));
  if (std::ranges::count(spec.features, name, &Feature::name) > 0)
    throw OptionError(fmt::format("two bands {}are named {}", feature.line ? "or lines " : "",
                                  io::excerpt(name)));
  if (spec.features.size() == max_features)
    throw OptionError(fmt::format("there may be {} bands and lines at most", max_features));
  spec.features.push_back(std::move(feature));
}

struct NamedTrait {
  Limits& limits;
  LineGuess& line;
  Trait trait;
};

NamedTrait trait_named(Spec& spec, const std::string& text, const char* flag) {
  const std::size_t dot = text.rfind('.');
  const auto names = names_of(Trait{});
  const auto* const name = std::ranges::find(names, text.substr(dot + 1));
  if (dot == std::string::npos || name == names.end())
    throw OptionError(fmt::format("{} must be a line's name, a point and one of {}, not {}", flag,
                                  fmt::join(names, ", "), io::excerpt(text)));
  Feature& feature = spec.features[index_of(spec, text.substr(0, dot), flag)];
  const Trait trait = all_traits.at(name - names.begin());
  if (!feature.line)
    throw OptionError(fmt::format("{} is for lines, and not for {}", flag, feature.title()));
  if (trait >= Trait::split && feature.line->shape[Trait::ratio] == 0)
    throw OptionError(fmt::format("{} {} is for a doublet; give --line NAME=POSITION,SPLIT,RATIO",
                                  flag, io::excerpt(text)));
  return {feature.limits, *feature.line, trait};
}

void choose_freedom(LineGuess& line, Trait trait, Freedom freedom, const std::string& text) {
  if (std::exchange(line.is_chosen[trait], true) && line.freedom[trait] != freedom)
    throw OptionError(
        fmt::format("--fix and --free both name {}; leave one out", io::excerpt(text)));
  line.freedom[trait] = freedom;
}

void check_trait(Trait trait, double value, const std::string& line) {
  const auto require = [&](bool holds, const std::string& what) {
    if (holds && std::isfinite(value)) return;
    throw OptionError(fmt::format("the {} of the line {} must be {}, not {}", name_of(trait),
                                  io::excerpt(line), what, value));
  };
  switch (trait) {
    case Trait::position: return require(true, "a number");
    case Trait::width:
    case Trait::ratio: return require(value > 0 && std::isnormal(value), "above 0");
    case Trait::lorentzian: return require(value >= 0 && value <= 1, "from 0 to 1");
    case Trait::asymmetry:
      return require(std::abs(value) <= most_asymmetry,
                     fmt::format("from -{0} to {0}", most_asymmetry));
    case Trait::split: return require(value != 0, "a number other than 0");
  }
}

}  // namespace

std::string Feature::title() const {
  return fmt::format("the {} {}", line ? "line" : "band", io::excerpt(name));
}

void Spec::add_band(const std::string& name, double one_end, double other_end) {
  if (!std::isnormal(other_end - one_end))
    throw OptionError(
        fmt::format("the band {} needs two different numbers for its ends", io::excerpt(name)));
  add_feature(*this, {name, {one_end, other_end}});
}

void Spec::add_line(const std::string& name, const std::vector<double>& numbers) {
  using enum Trait;
  if (numbers.size() != 1 && numbers.size() != 3)
    throw OptionError(fmt::format(
        "the line {} needs a position; or for a doublet a position, a split and a ratio",
        io::excerpt(name)));
  LineGuess line;
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const Trait trait = std::array{position, split, ratio}.at(k);
    check_trait(trait, line.shape[trait] = numbers[k], name);
  }
  line.shape[lorentzian] = usual_lorentzian;
  line.freedom[position] = line.freedom[width] = line.freedom[lorentzian] = Freedom::free;
  add_feature(*this, {name, {numbers[0], numbers[0]}, line});
}

void Spec::fix(const std::string& trait, std::optional<double> value) {
  const auto [limits, line, own] = trait_named(*this, trait, "--fix");
  if (!value && (own == Trait::width || own == Trait::lorentzian))
    throw OptionError(fmt::format("--fix {} needs a value", io::excerpt(trait)));
  line.shape[own] = value.value_or(line.shape[own]);
  check_trait(own, line.shape[own], trait.substr(0, trait.rfind('.')));
  choose_freedom(line, own, Freedom::fixed, trait);
  limits = {line.shape[Trait::position], line.shape[Trait::position]};
}

void Spec::set_free(const std::string& trait) {
  const NamedTrait named = trait_named(*this, trait, "--free");
  choose_freedom(named.line, named.trait, Freedom::free, trait);
}

void Spec::add_window(double one_end, double other_end) {
  if (!std::isnormal(other_end - one_end))
    throw OptionError("--window needs two different numbers for its ends");
  windows.push_back({one_end, other_end});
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
  features[index_of(*this, name, "--sensitivity")].sensitivity = factor;
}

void Spec::set_reference(const std::string& name, double energy) {
  const std::size_t index = index_of(*this, name, "--reference");
  const Feature& feature = features[index];
  if (!std::isfinite(energy))
    throw OptionError(fmt::format("--reference needs an energy, not {}", energy));
  if (!feature.line && !feature.limits.holds(energy))
    throw OptionError(fmt::format(
        "--reference puts {} at {}, outside its own limits; give those as they are after the shift",
        feature.title(), energy));
  reference = {index, energy};
}

void Spec::check() const {
  if (features.empty())
    throw OptionError(
        "give a band to measure, such as --band C=281,291, or lines, such as --line CC=284.8");
  if (std::ranges::count_if(features, [](const Feature& own) { return own.sensitivity > 0; }) == 1)
    throw OptionError("atomic percent needs the --sensitivity of two bands or more");
  if (!reference) return;
  if (const Feature& own = features[reference->feature];
      own.line && own.line->freedom[Trait::position] == Freedom::fixed &&
      own.limits.middle() != reference->energy)
    throw OptionError(
        fmt::format("--fix holds {} at {}, and --reference puts it at {}; leave one out",
                    own.title(), own.limits.middle(), reference->energy));
}

}  // namespace entrospec::measure
