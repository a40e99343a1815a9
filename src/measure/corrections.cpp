#include "measure/corrections.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

namespace entrospec::measure {
namespace {

/// What a value is divided by to give counts a second.
std::optional<double> time_divisor(const io::Acquisition& own) {
  if (own.signal == io::Signal::rate) return 1;
  return own.signal == io::Signal::counts ? own.seconds() : std::nullopt;
}

/// How one feature was counted: in all the rows alike, or in each.
struct Counted {
  std::size_t region, point_in_file;
  std::vector<io::Acquisition> rows{};

  template <class Test>
  [[nodiscard]] bool always(Test test) const {
    return std::ranges::all_of(rows, test);
  }
  [[nodiscard]] bool has_time() const {
    return always([](const io::Acquisition& own) { return time_divisor(own).has_value(); });
  }
  [[nodiscard]] bool has_transmission() const {
    return always([&](const io::Acquisition& own) {
      return own.transmission && point_in_file < own.transmission->size();
    });
  }
};

class Corrector {
 public:
  Corrector(const Spec& spec, std::vector<Counted> counted)
      : spec_(spec), counted_(std::move(counted)) {
    for (const Counted& own : counted_) found_.divisors.emplace_back(own.rows.size(), 1);
  }

  Corrections correct() {
    for (const auto& set : compared_features(spec_)) {
      const bool has_time = all(set, &Counted::has_time);
      const bool has_transmission =
          spec_.corrects_transmission && all(set, &Counted::has_transmission);
      for (const std::size_t f : set) divide(f, has_time, has_transmission);
      describe(set, has_time, has_transmission);
      check_pass_energies(set, has_transmission);
    }
    return std::move(found_);
  }

 private:
  using Set = std::vector<std::size_t>;

  template <class Test>
  [[nodiscard]] bool all(const Set& set, Test test) const {
    return std::ranges::all_of(set, [&](std::size_t f) { return std::invoke(test, counted_[f]); });
  }

  void divide(std::size_t feature, bool by_time, bool by_transmission) {
    const Counted& own = counted_[feature];
    for (std::size_t i = 0; i < own.rows.size(); ++i)
      found_.divisors[feature][i] =
          (by_time ? time_divisor(own.rows[i]).value_or(1) : 1) *
          (by_transmission ? (*own.rows[i].transmission)[own.point_in_file] : 1);
    found_.for_time |= by_time;
    found_.for_transmission |= by_transmission;
  }

  [[nodiscard]] std::string names_in(const Set& set) const {
    std::vector<std::string> names;
    for (const std::size_t f : set) names.push_back(io::excerpt(spec_.features[f].name));
    return fmt::format("{}", fmt::join(names, ", "));
  }

  /// By as much as the file says.
  [[nodiscard]] bool counts_differently(const Set& set) const {
    const std::vector<io::Acquisition>& first = counted_[set.front()].rows;
    const auto is_like = [](const io::Acquisition& a, const io::Acquisition& b) {
      return a.signal == b.signal && a.dwell == b.dwell && a.sweeps == b.sweeps;
    };
    return !all(set,
                [&](const Counted& own) { return std::ranges::equal(own.rows, first, is_like); });
  }

  void describe(const Set& set, bool has_time, bool has_transmission) {
    const bool in_one_region =
        all(set, [&](const Counted& own) { return own.region == counted_[set.front()].region; });
    const bool states_nothing =
        all(set, [](const Counted& own) { return !own.has_time() && !own.has_transmission(); });
    if (in_one_region && states_nothing) return;
    const bool are_rates = all(set, [](const Counted& own) {
      return own.always([](const io::Acquisition& row) { return row.signal == io::Signal::rate; });
    });
    const bool lacks_time = !has_time && counts_differently(set);
    const bool lacks_transmission =
        spec_.corrects_transmission && !has_transmission &&
        !all(set, [](const Counted& own) { return !own.has_transmission(); });
    if (lacks_time || lacks_transmission)
      found_.warnings.push_back(fmt::format(
          "the file states {}{}{} for only some of {}, so none was corrected for that, and their "
          "ratios and percents may be far off",
          lacks_time ? "the time of counting" : "", lacks_time && lacks_transmission ? " and " : "",
          lacks_transmission ? "the transmission" : "", names_in(set)));
    const char* time =
        "were not corrected for the dwell time and the sweeps, which are not stated in full";
    if (has_time)
      time = are_rates ? "are in counts a second already"
                       : "were divided by the dwell time and the sweeps";
    const char* transmission =
        lacks_transmission ? "the transmission is not stated in full" : "no transmission is stated";
    if (has_transmission) transmission = "they were divided by the transmission";
    if (!spec_.corrects_transmission) transmission = "the transmission was left out";
    found_.notes.push_back(fmt::format("for ratios and percents, the areas of {} {}; {}",
                                       names_in(set), time, transmission));
  }

  /// The transmission that a file states includes what the pass energy does.
  void check_pass_energies(const Set& set, bool has_transmission) {
    std::size_t rows = 1;
    for (const std::size_t f : set) rows = std::max(rows, counted_[f].rows.size());
    std::set<double> energies;
    bool spoils = false;
    for (std::size_t i = 0; i < rows; ++i) {
      std::set<double> in_row;
      std::set<double> for_percent;
      for (const std::size_t f : set) {
        const std::vector<io::Acquisition>& own = counted_[f].rows;
        const std::optional<double> energy = own[std::min(i, own.size() - 1)].pass_energy;
        if (!energy) continue;
        in_row.insert(*energy);
        if (spec_.features[f].sensitivity > 0) for_percent.insert(*energy);
      }
      if (in_row.size() > 1) energies.merge(in_row);
      spoils |= !has_transmission && for_percent.size() > 1;
    }
    if (energies.empty()) return;
    found_.spoil_percent |= spoils;
    found_.warnings.push_back(fmt::format(
        "{} were measured at pass energies of {} eV, so their areas {}{}", names_in(set),
        fmt::join(energies, " and "),
        has_transmission ? "compare only as well as the stated transmission allows for that"
                         : "are not of one scale",
        spoils ? ", and there is no atomic percent" : ""));
  }

  const Spec& spec_;
  std::vector<Counted> counted_;
  Corrections found_;
};

}  // namespace

Corrections find_corrections(const Spec& spec, const std::vector<OfferedRegion>& regions,
                             const std::vector<Place>& places,
                             const std::vector<std::size_t>& peaks) {
  std::vector<Counted> counted;
  for (std::size_t f = 0; f < places.size(); ++f) {
    const io::Region& region = regions[places[f].region].described;
    Counted& own = counted.emplace_back(Counted{places[f].region, region.first_point + peaks[f]});
    for (std::size_t i = 0; i < std::max<std::size_t>(region.acquisitions.size(), 1); ++i)
      own.rows.push_back(region.acquisition_of(i));
  }
  return Corrector(spec, std::move(counted)).correct();
}

}  // namespace entrospec::measure
