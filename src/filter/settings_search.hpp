// The way of one spectrum through the settings of the paper's filter: a coarse survey, and then
// downhill from the best of it.
#pragma once

#include <set>
#include <vector>

#include "entrospec/options.hpp"

namespace entrospec {

struct PaperSettings {
  int order = 0;
  double floor = 0;
  Ends ends = Ends::none;
  Polarity polarity = Polarity::peaks;

  auto operator<=>(const PaperSettings&) const = default;
};

/// Like spectra come to the same rungs, and so share their runs. A given setting is the only one.
struct SettingLadders {
  SettingLadders(std::size_t points, const Options& options);

  std::vector<int> orders;
  std::vector<double> floors;
  std::vector<Ends> ends;
  std::vector<Polarity> polarities;
};

class SettingsSearch {
 public:
  /// `cutoff` is where the spectrum's signal sinks into its noise.
  SettingsSearch(const SettingLadders& ladders, int cutoff) : ladders_(&ladders), cutoff_(cutoff) {}

  /// Those to try now; none when it is done.
  std::vector<PaperSettings> next();
  /// Returns whether these are the best so far.
  bool offer(const PaperSettings& settings, double cost);

  [[nodiscard]] const PaperSettings& best() const { return best_; }
  [[nodiscard]] double cost() const { return cost_; }

 private:
  void add_survey(Ends ends, Polarity polarity, std::vector<PaperSettings>& wanted) const;
  void add_neighbours(std::vector<PaperSettings>& wanted) const;

  const SettingLadders* ladders_;
  int cutoff_, round_ = 0;
  std::set<PaperSettings> tried_;
  PaperSettings best_;
  double cost_ = 0;
};

}  // namespace entrospec
