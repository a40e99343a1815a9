#include "noise/limit.hpp"

#include <atomic>
#include <cmath>

namespace entrospec {
namespace {

std::atomic<void (*)(const char*, double, double)> limit_watcher = nullptr;

}  // namespace

double Limit::excess(double statistic, double trials) const {
  if (const auto watcher = limit_watcher.load()) watcher(name, statistic, trials);
  return (bound == Bound::most ? statistic - always : always - statistic) -
         by_chance / (chance == Chance::by_root ? std::sqrt(trials) : trials);
}

}  // namespace entrospec

void entrospec_watch_limits(void (*watcher)(const char*, double, double)) {
  entrospec::limit_watcher = watcher;
}
