// What only the CUDA back end has: spectra on the device, several cards, and failures.
#include <dlfcn.h>
#include <gmock/gmock.h>

#include "backend_fixture.hpp"
#include "cuda/resources.hpp"

namespace entrospec {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr std::size_t length = 45;
const Options on_card{
    .method = Method::me, .order = 7, .floor = 0.2, .ends = Ends::value, .backend = Backend::cuda};

class Cuda : public testing::Test {
 protected:
  void SetUp() override { ENTROSPEC_NEEDS_CARD(); }

  [[nodiscard]] double error_of(const oracle::Values& found, Options options = on_card) const {
    options.backend = Backend::cpu;
    return oracle::largest_difference(found, oracle::filter<double>(noisy, length, options).values);
  }

  oracle::Values noisy = oracle::noisy_lines(length, 23, 0.02, 1);
  /// The lines fill the band of such short spectra, which would otherwise be ambiguous.
  Options known_noise{.noise = Noise::given, .noise_level = {0.02}, .fill = {-1}};
};

class EmulatedCuda : public Cuda {
 protected:
  void SetUp() override {
    if (work_done == nullptr)
      GTEST_SKIP() << "faults and further cards exist only in the emulation";
    Cuda::SetUp();
  }

  long (*work_done)(int) = reinterpret_cast<long (*)(int)>(dlsym(RTLD_DEFAULT,
                                                                 "emulated_work_done"));
  long (*faults_fired)() = reinterpret_cast<long (*)()>(dlsym(RTLD_DEFAULT,
                                                              "emulated_faults_fired"));
};

TEST_F(Cuda, IsWhatAutomaticPicks) { EXPECT_EQ(Plan<float>(length).backend(), Backend::cuda); }

TEST_F(Cuda, FiltersSpectraOnTheDeviceOnTheCallersStreams) {
  noisy[60] = -1;
  for (const Options& options : {on_card, known_noise}) {
    Plan<double> plan(length, options);
    const auto values = cuda::device_copy(noisy);
    const auto first = cuda::device_array<double>(noisy.size());
    const auto outcomes = cuda::device_array<Outcome>(23);
    const cuda::Stream one = cuda::make_stream();
    const cuda::Stream other = cuda::make_stream();
    // The second call overwrites the first one's input, which is safe only if they are ordered.
    plan.denoise_on_device({values.get(), first.get(), 23, outcomes.get(), one.get()});
    plan.denoise_on_device({values.get(), values.get(), 23, nullptr, other.get()});
    for (const double* result : {values.get(), first.get()}) {
      oracle::Values found(noisy.size());
      ENTROSPEC_CHECK(cudaMemcpyAsync, found.data(), result, found.size() * sizeof(double),
                      cudaMemcpyDeviceToHost, other.get());
      ENTROSPEC_CHECK(cudaStreamSynchronize, other.get());
      EXPECT_LT(error_of(found, options), 1e-7);
    }
    Outcome last;
    ENTROSPEC_CHECK(cudaMemcpyAsync, &last, outcomes.get() + 22, sizeof last,
                    cudaMemcpyDeviceToHost, one.get());
    ENTROSPEC_CHECK(cudaStreamSynchronize, one.get());
    EXPECT_NEAR(last.noise, 0.02, 0.015);
  }
}

TEST_F(Cuda, LeavesTheUncertaintyOnTheDevice) {
  const auto values = cuda::device_copy(noisy);
  const auto errors = cuda::device_array<double>(noisy.size());
  const cuda::Stream stream = cuda::make_stream();
  Plan<double> plan(length, known_noise);
  plan.denoise_on_device({values.get(), values.get(), 5, nullptr, stream.get(), errors.get()});
  oracle::Values found(5 * length);
  ENTROSPEC_CHECK(cudaMemcpyAsync, found.data(), errors.get(), found.size() * sizeof(double),
                  cudaMemcpyDeviceToHost, stream.get());
  ENTROSPEC_CHECK(cudaStreamSynchronize, stream.get());
  noisy.resize(found.size());
  oracle::Values expected(found.size());
  Options on_cpu = known_noise;
  on_cpu.backend = Backend::cpu;
  Plan<double>(length, on_cpu).denoise_with_uncertainty(noisy, noisy, expected);
  EXPECT_GT(expected[0], 0);
  EXPECT_LT(oracle::largest_difference(found, expected), 1e-7);
}

TEST_F(Cuda, RefusesHostMemoryAsDeviceSpectra) {
  Plan<double> plan(length, on_card);
  EXPECT_THAT(([&] {
                plan.denoise_on_device({noisy.data(), noisy.data(), 1});
              }),
              ThrowsMessage<Error>(HasSubstr("memory of a CUDA device")));
}

TEST_F(EmulatedCuda, SharesTheChunksBetweenTwoCards) {
  const oracle::Setting cards("ENTROSPEC_EMULATED_CARDS", "2");
  Options options = on_card;
  options.memory = 8 * length * 16;  // One spectrum a chunk.
  Plan<double> plan(length, options);
  oracle::Values found(noisy.size());
  plan.denoise(noisy, found);
  EXPECT_THAT(plan.description(), HasSubstr("card 1"));
  // Which worker takes which chunk is a race, so give the second card a few chances.
  const long before = work_done(1);
  for (int round = 0; round < 20 && work_done(1) == before; ++round) plan.denoise(noisy, found);
  EXPECT_GT(work_done(1), before);
  EXPECT_LT(error_of(found), 1e-9);
}

TEST_F(EmulatedCuda, ShrinksItsChunksToTheMemoryThatThereIs) {
  const oracle::Setting memory("ENTROSPEC_EMULATED_MEMORY", "30000");
  EXPECT_LT(error_of(oracle::filter<double>(noisy, length, on_card).values), 1e-9);
}

TEST_F(EmulatedCuda, RecoversFromAnyOneAllocationThatFails) {
  for (const char* fault : {"cudaMalloc:1", "cudaMalloc:9", "cudaMalloc:14", "cudaMalloc:20",
                            "cudaHostAlloc:2", "cufftPlanMany:2"}) {
    const oracle::Setting setting("ENTROSPEC_EMULATED_FAULT", fault);
    const long before = faults_fired();
    EXPECT_LT(error_of(oracle::filter<double>(noisy, length, on_card).values), 1e-9) << fault;
    EXPECT_EQ(faults_fired(), before + 1) << fault;
  }
}

TEST_F(EmulatedCuda, FallsBackOnTheCpuOnlyWhenAutomatic) {
  const oracle::Setting memory("ENTROSPEC_EMULATED_MEMORY", "100");
  EXPECT_THAT([&] { oracle::filter<double>(noisy, length, on_card); },
              ThrowsMessage<Error>(HasSubstr("cudaMalloc failed: out of memory")));
  EXPECT_THAT(Plan<double>(length).description(), HasSubstr("cpu"));
}

TEST_F(EmulatedCuda, NamesTheCallThatFailsInMidRun) {
  Options options = on_card;
  options.memory = 4UL * 5 * length * 16;
  for (const auto& [fault, name] : {std::pair{"cufftExecZ2D:3", "cufftExecZ2D"},
                                    {"cudaEventSynchronize:2", "cudaEventSynchronize"},
                                    {"cudaGetLastError:8", "search_kernel"}}) {
    const oracle::Setting setting("ENTROSPEC_EMULATED_FAULT", fault);
    EXPECT_THAT([&] { oracle::filter<double>(noisy, length, options); },
                ThrowsMessage<Error>(HasSubstr(name)));
  }
}

}  // namespace
}  // namespace entrospec
