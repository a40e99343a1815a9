// What a process has set up on its cards, kept so that each start is paid for once.
//
// The shelf owns it all, and frees only when more is made or when it is cleared. To let go of a
// thing calls nothing of CUDA's, so an engine may end in a forked child, or after CUDA has at exit.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "tables/tables.hpp"

namespace entrospec::cuda {

/// It is made and destroyed while its card is current.
class Kept {
 public:
  Kept() = default;
  Kept(const Kept&) = delete;
  Kept& operator=(const Kept&) = delete;
  virtual ~Kept() = default;
  /// On the card and pinned.
  [[nodiscard]] virtual std::size_t bytes() const = 0;
};

enum class Use : std::uint8_t { alone, shared };

std::shared_ptr<Kept> take_any(int card, Use use, const std::function<bool(const Kept&)>& fits,
                               const std::function<std::unique_ptr<Kept>()>& make);

/// Of the things on that card that fit, the first that was made; or else a new one. Threads that
/// want the same thing wait for the first to make it.
template <class Thing, class Fits, class Make>
std::shared_ptr<Thing> take(int card, Use use, Fits fits, Make make) {
  const auto is_wanted = [&](const Kept& kept) {
    const auto* const thing = dynamic_cast<const Thing*>(&kept);
    return thing != nullptr && fits(*thing);
  };
  return std::static_pointer_cast<Thing>(take_any(card, use, is_wanted, make));
}

/// For a thing that will do as well as any other of its type.
template <class Thing>
std::shared_ptr<Thing> take_alone(int card) {
  return take<Thing>(
      card, Use::alone, [](const Thing& /*any*/) { return true; },
      [] { return std::make_unique<Thing>(); });
}

/// Frees all that nobody holds on the current card, unless so many bytes are free there.
/// Returns whether they then are.
bool make_room(std::size_t bytes);

/// Runs `build`, which sizes itself by the current card's free memory. Returns the bytes it took.
std::size_t build_with_room(const std::function<void()>& build);

/// Runs a trial until one of this `kind` has passed on the card. A WrongResult is thrown again, but
/// only for the same `settings`, since ill-conditioned ones can fail by their rounding. Any other
/// failure may pass, so the trial is then run anew.
void pass_once(int card, const std::string& kind, const std::string& settings,
               const std::function<void()>& trial);

/// Frees all that nobody holds, and forgets the trials.
void clear_shelf();

/// Equal only where the tables are.
template <class Real>
std::string contents_of(const Tables<Real>& tables);

}  // namespace entrospec::cuda
