// What the CUDA module exports. It is built with the library, and loaded by no other version.
#pragma once

#include <tuple>

#include "plan/engine.hpp"
#include "plan/pool_steps.hpp"

namespace entrospec::cuda {

template <class Real>
struct Factories {
  std::unique_ptr<Engine<Real>> (*engine)(const Tables<Real>&, const Workload&);
  std::unique_ptr<ResidentEngine<Real>> (*resident_engine)(const Tables<Real>&);
  std::unique_ptr<PoolSteps<Real>> (*pool_steps)(int card);
};

struct Module {
  const char* version;
  std::vector<Device> (*devices)();
  std::tuple<Factories<float>, Factories<double>> factories;
};

}  // namespace entrospec::cuda

extern "C" const entrospec::cuda::Module* entrospec_cuda_module();
