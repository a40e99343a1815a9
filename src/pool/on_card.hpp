// Typed arrays in a card's memory, for the passes over a resident map.
#pragma once

#include <span>
#include <vector>

#include "engine/pool_steps.hpp"

namespace entrospec {

/// Its arrays last as long as it does. Work that is queued on them may outlast it, since their next
/// user's comes after that. Of two on the same steps, only the younger may make arrays.
template <class Real>
class OnCard {
 public:
  explicit OnCard(PoolSteps<Real>& all) : steps(*all.resident()), first_(steps.arrays_in_use) {}
  OnCard(const OnCard&) = delete;
  OnCard& operator=(const OnCard&) = delete;
  ~OnCard() { steps.arrays_in_use = first_; }

  template <class T = Real>
  T* array(std::size_t count) {
    return static_cast<T*>(steps.array(steps.arrays_in_use++, count * sizeof(T)));
  }

  kernels::Planes<Real> planes(std::size_t pixels, int rank) {
    return {array(plane_pitch(pixels) * kernels::Planes<Real>::count(rank)), plane_pitch(pixels),
            rank};
  }

  template <class Values, class T = std::ranges::range_value_t<Values>>
  T* upload(const Values& values) {
    T* const copy = array<T>(std::size(values));
    if (std::size(values) > 0) steps.upload(std::data(values), std::size(values) * sizeof(T), copy);
    return copy;
  }

  /// In one copy. Returns where each is.
  template <class T>
  std::vector<const T*> upload_each(const std::vector<std::vector<T>>& parts) {
    std::vector<T> all;
    for (const std::vector<T>& part : parts) all.insert(all.end(), part.begin(), part.end());
    std::vector<const T*> starts{upload(all)};
    for (const std::vector<T>& part : parts) starts.push_back(starts.back() + part.size());
    return starts;
  }

  /// It waits, unless there is nothing to fetch.
  template <class T>
  std::vector<T> download(const T* values, std::size_t count) {
    std::vector<T> copy(count);
    if (count > 0) steps.download(values, count * sizeof(T), copy.data());
    return copy;
  }

  ResidentSteps<Real>& steps;

 private:
  std::size_t first_;
};

}  // namespace entrospec
