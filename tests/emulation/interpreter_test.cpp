#include <gmock/gmock.h>

#include <numeric>

#include "cuda/resources.hpp"
#include "emulation.hpp"
#include "planted_bugs.hpp"

namespace entrospec::cuda {
namespace {

std::vector<float> run_planted(Bug bug) {
  std::vector<float> values(2 * planted_threads);
  std::iota(values.begin(), values.end(), 0);
  const auto on_card = device_copy(values);
  emulation::mark_as_spectra(on_card.get());
  launch_planted(bug, on_card.get());
  ENTROSPEC_CHECK(cudaMemcpyAsync, values.data(), on_card.get(), values.size() * sizeof(float),
                  cudaMemcpyDeviceToHost, nullptr);
  return values;
}

TEST(Interpreter, RunsASoundKernelAndCountsItsSectors) {
  emulation::counts().clear();
  const std::vector<float> values = run_planted(Bug::none);
  EXPECT_EQ(values.front(), planted_threads - 1);
  EXPECT_EQ(values.back(), planted_threads);
  const ptx::Counts& counts = emulation::counts().at("planted");
  // Each value is read once and written once.
  EXPECT_EQ(counts.sectors, 2 * values.size() * sizeof(float) / 32);
  EXPECT_EQ(counts.fewest_sectors, counts.sectors);
  EXPECT_EQ(counts.active_lanes, 32 * counts.instructions);
}

TEST(Interpreter, FindsEachKindOfBug) {
  for (const auto& [bug, name] : {std::pair{Bug::past_global, "out of bounds, at ld.global"},
                                  {Bug::past_shared, "out of bounds, at st.volatile.shared"},
                                  {Bug::misaligned, "misaligned"},
                                  {Bug::diverged_shuffle, "divergence"},
                                  {Bug::diverged_block, "divergence"},
                                  {Bug::race_in_warp, "a race"},
                                  {Bug::race_past_shuffle, "a race"},
                                  {Bug::race_between_warps, "a race"},
                                  {Bug::race_between_blocks, "a race"}}) {
    const Bug planted = bug;
    EXPECT_THAT([planted] { run_planted(planted); },
                testing::ThrowsMessage<Error>(testing::HasSubstr(name)));
  }
}

TEST(Interpreter, RefusesWhatItDoesNotKnow) {
  EXPECT_THROW(ptx::parse(".entry k(\n)\n{\nex2.approx.f32 %f1, %f2;\n}\n"), ptx::Fault);
}

TEST(Interpreter, RefusesVotes) {
  for (const char* vote : {"vote.sync.any.pred %p1, %p2, -1", "bar.red.or.pred %p1, 0, %p2"}) {
    EXPECT_THAT([vote] { ptx::parse(std::string(".entry k(\n)\n{\n") + vote + ";\n}\n"); },
                testing::ThrowsMessage<ptx::Fault>(testing::HasSubstr("may move a vote")));
  }
}

TEST(Interpreter, LetsLanesMeetAfterALoopThatIsLaidOutAfterItsExit) {
  const auto kernels = ptx::parse(
      ".entry k(\n)\n{\nbra $loop;\n$end:\nret;\n$loop:\n@%p1 bra $end;\nbra $loop;\n}\n");
  const auto& code = kernels.at("k").code;
  EXPECT_GT(code[1].rank, code[3].rank);
}

}  // namespace
}  // namespace entrospec::cuda
