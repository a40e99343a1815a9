# shellcheck shell=bash disable=SC2034
# What the development builds share. With equal settings, the wheel's build finds their objects in ccache.
export CCACHE_BASEDIR=$PWD
# CMake would pick c++ and pip g++, which to ccache are two compilers.
export CXX=${CXX:-g++}
settings=(-DENTROSPEC_WERROR=ON -DENTROSPEC_PLAIN_PTX=ON -DENTROSPEC_CUDA="${ENTROSPEC_CUDA:-ON}"
  -DCMAKE_CUDA_ARCHITECTURES="${CUDAARCHS:-80}"
  -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DCMAKE_CUDA_COMPILER_LAUNCHER=ccache)
