#include "filter/paper_settings.hpp"

#include <cmath>
#include <map>

#include "base/option_checks.hpp"
#include "filter/settings_search.hpp"
#include "filter/wrapping_engine.hpp"
#include "noise/sample.hpp"

namespace entrospec {
namespace {

/// One point that is off by so many times the noise costs as much as all the noise does. Or a
/// sharp line would count for nothing in a long spectrum.
constexpr double most_off_at_a_point = 7;
/// A point counts for less where the guide's error is over so many times that which this share of
/// the points are below, as at the end of a lamp's range. Lines must still count in full.
constexpr double most_trusted_error = 3, usual_error_share = 0.9;
/// For each worker's fixed runs, which it keeps for its next spectra.
constexpr std::size_t kept_runs_memory = std::size_t{48} << 20;

struct Picking {
  std::size_t points;
  /// But for the four that are picked.
  Options options;
  /// The order was given, and is obeyed whatever it removes. Its own residual is then scored.
  bool obeys;
  NoiseModel noise;
  SettingLadders ladders;
  /// Of each point. They turn a derivative into that by the index, in which one order serves all.
  std::vector<double> weights;
};

std::vector<double> index_weights(std::size_t points, const Options& options) {
  const std::vector<double> axis = output_axis(points, options);
  std::vector<double> weights;
  for (std::size_t j = 0; j < points; ++j) {
    const std::size_t middle = std::clamp<std::size_t>(j, 2, points - 3);
    weights.push_back(std::pow(std::abs(axis[middle + 2] - axis[middle - 2]), options.derivative));
  }
  return weights;
}

/// What a spectrum's trials are measured against.
class Guide {
 public:
  template <class Real>
  Guide(const FilteredRows<Real>& guides, std::size_t i, const Picking& all)
      : values_(rows_of(guides.values, guides.points)[i].begin(),
                rows_of(guides.values, guides.points)[i].end()),
        weights_(all.weights),
        point_cost_(all.obeys ? 0 : std::pow(most_off_at_a_point, -2)) {
    const std::span errors = rows_of(guides.errors, guides.points)[i];
    std::vector<double> sizes;
    for (std::size_t j = 0; j < errors.size(); ++j) {
      if (errors[j] > 0) sizes.push_back(errors[j] * weights_[j]);
    }
    if (sizes.empty()) return;
    const double trusted = most_trusted_error * quantile_of(sizes, usual_error_share);
    for (std::size_t j = 0; j < errors.size(); ++j)
      weights_[j] /= std::fmax(errors[j] * weights_[j], trusted);
  }

  /// Gaps do not count.
  template <class Real>
  [[nodiscard]] double distance(std::span<const Real> trial) const {
    double sum = 0;
    double most = 0;
    for (std::size_t j = 0; j < trial.size(); ++j) {
      const double off = (trial[j] - values_[j]) * weights_[j];
      const double square = off * off > 0 ? off * off : 0;
      sum += square;
      most = std::max(most, square);
    }
    return std::max(sum / static_cast<double>(trial.size()), most * point_cost_);
  }

 private:
  std::vector<double> values_, weights_;
  /// A given order may not be able to keep a sharp line, and must not be bent to.
  double point_cost_;
};

template <class Real>
class Picker {
 public:
  explicit Picker(Picking all) : all_(std::move(all)) {}

  FilteredRows<Real> pick(const std::vector<Real>& input, const FilteredRows<Real>& guides) {
    FilteredRows<Real> result = guides;
    result.errors.clear();
    std::map<std::size_t, Open> open;
    for (std::size_t i = 0; i < guides.count(); ++i) {
      const Outcome& outcome = guides.outcomes[i];
      // A derivative is of use even where its noise is not sure.
      if (outcome.status != Status::ok &&
          (outcome.status != Status::ambiguous || (!all_.obeys && all_.options.derivative == 0)))
        continue;
      const int cutoff = outcome.cutoff > 0 ? outcome.cutoff : static_cast<int>(all_.points / 4);
      open.emplace(i, Open{{guides, i, all_}, {all_.ladders, cutoff}});
    }
    while (try_next(input, open, result)) {
    }
    for (const auto& [i, own] : open) conclude(rows_of(input, all_.points)[i], own, i, result);
    return result;
  }

 private:
  struct Open {
    Guide guide;
    SettingsSearch search;
  };

  /// False once no spectrum has anything left to try.
  bool try_next(const std::vector<Real>& input, std::map<std::size_t, Open>& open,
                FilteredRows<Real>& result) {
    std::map<PaperSettings, std::vector<std::size_t>> wanted;
    for (auto& [i, own] : open) {
      for (const PaperSettings& settings : own.search.next()) wanted[settings].push_back(i);
    }
    for (const auto& [settings, members] : wanted) {
      FilteredRows<Real> trials(picked(rows_of(input, all_.points), members), all_.points, false);
      run_fixed(settings, trials);
      for (std::size_t k = 0; k < members.size(); ++k) {
        Open& own = open.at(members[k]);
        const std::span<const Real> trial = rows_of(trials.values, all_.points)[k];
        const bool is_valid = trials.outcomes[k].status == Status::ok;
        if (!own.search.offer(settings, is_valid ? own.guide.distance(trial) : HUGE_VAL)) continue;
        std::ranges::copy(trial, rows_of(result.values, all_.points)[members[k]].begin());
        if (all_.obeys) result.outcomes[members[k]] = trials.outcomes[k];
      }
    }
    return !wanted.empty();
  }

  void conclude(std::span<const Real> input, const Open& own, std::size_t i,
                FilteredRows<Real>& result) const {
    Outcome& outcome = result.outcomes[i];
    const auto pass_through = [&](Status status) {
      outcome = {.noise = NAN,
                 .residual_score = NAN,
                 .gaps = outcome.gaps,
                 .spikes = outcome.spikes,
                 .status = status};
    };
    if (own.search.cost() == HUGE_VAL) return pass_through(Status::not_positive);
    if (!all_.obeys && all_.options.derivative == 0 &&
        own.search.cost() > own.guide.distance(input)) {
      std::ranges::copy(input, rows_of(result.values, all_.points)[i].begin());
      return pass_through(Status::ambiguous);
    }
    const PaperSettings& best = own.search.best();
    outcome.order = best.order;
    outcome.floor = static_cast<float>(best.floor);
    outcome.ends = best.ends;
    outcome.polarity = best.polarity;
  }

  void run_fixed(const PaperSettings& settings, FilteredRows<Real>& rows) {
    auto run = runs_.find(settings);
    if (run == runs_.end()) {
      Options options = all_.options;
      options.order = settings.order;
      options.floor = settings.floor;
      options.ends = settings.ends;
      options.polarity = settings.polarity;
      run = runs_
                .try_emplace(settings, all_.points, options, all_.noise, Backend::cpu,
                             Workload{lanes_at_once, sizeof(Real), 1})
                .first;
    }
    run->second.run(0, rows);
    if (runs_.size() * all_.points * part_bytes_for_a_point > kept_runs_memory) runs_.erase(run);
  }

  static constexpr std::size_t lanes_at_once = 16;

  Picking all_;
  std::map<PaperSettings, PartFilter<Real>> runs_;
};

/// Makes each worker's picker.
template <class Real>
using PickerSource = std::function<SettingsPicker<Real>()>;

template <class Real>
class GuidedPicker {
 public:
  GuidedPicker(const PickerSource<Real>& source, Worker<Real>& guide, int /*index*/)
      : pick_(source()), guide_(guide) {}

  FilteredRows<Real> operator()(std::size_t points, const std::vector<Real>& input,
                                const NoiseTables<Real>& noise) {
    return pick_(input, filter(guide_, noise, {input, points, true}));
  }

 private:
  SettingsPicker<Real> pick_;
  Worker<Real>& guide_;
};

}  // namespace

template <class Real>
SettingsPicker<Real> make_settings_picker(std::size_t points, const Options& options,
                                          const NoiseModel& noise) {
  const Options fixed{.method = Method::me,
                      .gaussian = options.gaussian,
                      .derivative = options.derivative,
                      .despike = options.despike,
                      .axis = options.axis,
                      .energy_constant = options.energy_constant,
                      .measure_noise = options.order.has_value()};
  return std::bind_front(&Picker<Real>::pick,
                         std::make_shared<Picker<Real>>(Picking{points,
                                                                fixed,
                                                                options.order.has_value(),
                                                                noise,
                                                                {points, options},
                                                                index_weights(points, options)}));
}

template <class Real>
std::shared_ptr<Engine<Real>> picking_paper_settings(std::shared_ptr<Engine<Real>> guide,
                                                     std::size_t points, const Options& options,
                                                     const NoiseModel& noise) {
  if (!picks_paper_settings(options)) return guide;
  const int workers = guide->worker_count();
  return std::make_shared<WrappingEngine<Real, PickerSource<Real>, GuidedPicker<Real>>>(
      std::move(guide), std::bind_front(make_settings_picker<Real>, points, options, noise),
      workers);
}

template SettingsPicker<double> make_settings_picker(std::size_t, const Options&,
                                                     const NoiseModel&);
template std::shared_ptr<Engine<float>> picking_paper_settings(std::shared_ptr<Engine<float>>,
                                                               std::size_t, const Options&,
                                                               const NoiseModel&);
template std::shared_ptr<Engine<double>> picking_paper_settings(std::shared_ptr<Engine<double>>,
                                                                std::size_t, const Options&,
                                                                const NoiseModel&);

}  // namespace entrospec
