// Bourdoncle's weak topological order: each block comes before those that follow it, and the blocks
// of a loop come together.
#include <algorithm>
#include <climits>

#include "ptx/kernel.hpp"

namespace ptx {
namespace {

class BlockOrder {
 public:
  explicit BlockOrder(const std::vector<std::vector<int>>& successors)
      : successors_(successors), numbers_(successors.size()) {
    visit(0);
  }

  /// The last block first.
  [[nodiscard]] const std::vector<int>& reversed() const { return reversed_; }

 private:
  /// Returns the lowest number that can be reached from the block.
  int visit(int block) {
    open_.push_back(block);
    int head = numbers_[block] = ++visits_;
    bool loops = false;
    for (const int next : successors_[block]) {
      const int reached = numbers_[next] == 0 ? visit(next) : numbers_[next];
      loops = loops || reached <= head;
      head = std::min(head, reached);
    }
    if (head != numbers_[block]) return head;
    numbers_[block] = INT_MAX;
    for (; open_.back() != block; open_.pop_back()) numbers_[open_.back()] = 0;
    open_.pop_back();
    for (const int next : successors_[block]) {
      if (loops && numbers_[next] == 0) visit(next);
    }
    reversed_.push_back(block);
    return head;
  }

  const std::vector<std::vector<int>>& successors_;
  std::vector<int> numbers_, open_, reversed_;
  int visits_ = 0;
};

}  // namespace

void rank_instructions(std::vector<Instruction>& code) {
  using Kind = Instruction::Kind;
  std::vector<int> starts{0, static_cast<int>(code.size())};
  for (int i = 0; i < std::ssize(code); ++i) {
    if (code[i].kind == Kind::branch) starts.push_back(code[i].target);
    if (code[i].kind == Kind::branch || code[i].kind == Kind::exit) starts.push_back(i + 1);
  }
  std::ranges::sort(starts);
  starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
  std::vector<std::vector<int>> successors(starts.size() - 1);
  for (int block = 0; block < std::ssize(successors); ++block) {
    const Instruction& last = code[starts[block + 1] - 1];
    const bool leaves = last.guard < 0 && (last.kind == Kind::branch || last.kind == Kind::exit);
    if (last.kind == Kind::branch)
      successors[block].push_back(
          static_cast<int>(std::ranges::lower_bound(starts, last.target) - starts.begin()));
    if (!leaves && block + 1 < std::ssize(successors)) successors[block].push_back(block + 1);
  }
  auto rank = static_cast<int>(code.size());
  const BlockOrder order(successors);
  for (const int block : order.reversed()) {
    for (int i = starts[block + 1] - 1; i >= starts[block]; --i) code[i].rank = --rank;
  }
}

}  // namespace ptx
