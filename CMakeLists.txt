cmake_minimum_required(VERSION 3.20...4.0)
project(hawkesfield LANGUAGES CXX)

option(HAWKESFIELD_OPENMP "Run paths on several threads" ON)
option(HAWKESFIELD_PYTHON "Build the Python extension" ON)
option(HAWKESFIELD_TESTS "Build the core's own tests" OFF)
option(HAWKESFIELD_WERROR "Treat warnings as errors" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "hawkesfield needs GCC or Clang, for their vector extensions")
endif()

# Fused multiply-add would make results differ between instruction sets.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra
                    $<$<BOOL:${HAWKESFIELD_WERROR}>:-Werror>)
include_directories(cpp)

add_library(engine STATIC
  cpp/calibration/likelihood.cpp
  cpp/calibration/mixture.cpp
  cpp/capital/filter.cpp
  cpp/limit/conditional.cpp
  cpp/market/filter.cpp
  cpp/market/market_jobs.cpp
  cpp/market/prices.cpp
  cpp/network/assistance.cpp
  cpp/network/cash_job.cpp
  cpp/network/strongly_connected_component.cpp
  cpp/network/clearing.cpp
  cpp/network/clearing_jobs.cpp
  cpp/network/damage.cpp
  cpp/network/debt_rank.cpp
  cpp/network/dense_clearing.cpp
  cpp/network/elimination.cpp
  cpp/network/gmres.cpp
  cpp/network/loan_markets.cpp
  cpp/network/mean_field_market.cpp
  cpp/network/network.cpp
  cpp/network/product_ranking.cpp
  cpp/network/random_networks.cpp
  cpp/random/alias.cpp
  cpp/random/distribution.cpp
  cpp/reliability/draws.cpp
  cpp/reliability/history.cpp
  cpp/reliability/plant_job.cpp
  cpp/reliability/structure.cpp
  cpp/reserves/block.cpp
  cpp/reserves/cascade.cpp
  cpp/reserves/channels.cpp
  cpp/reserves/default_excitation.cpp
  cpp/reserves/reserve_job.cpp
  cpp/reserves/factor.cpp
  cpp/reserves/flocking.cpp
  cpp/reserves/indicators.cpp
  cpp/reserves/layout.cpp
  cpp/reserves/lending_graph.cpp
  cpp/reserves/loss_histograms.cpp
  cpp/reserves/observers.cpp
  cpp/reserves/path_job.cpp
  cpp/reserves/path_losses.cpp
  cpp/reserves/recapitalisation.cpp
  cpp/reserves/lending_mean.cpp
  cpp/reserves/spillover.cpp
  cpp/reserves/timed_shocks.cpp
  cpp/runtime/dispatch.cpp
  cpp/runtime/exact_sum.cpp
  cpp/runtime/job.cpp
  cpp/runtime/tally.cpp
  cpp/shocks/channel_sampler.cpp
  cpp/shocks/cluster_sampler.cpp
  cpp/shocks/clusters.cpp
  cpp/shocks/contagion.cpp
  cpp/shocks/event_job.cpp
  cpp/shocks/hawkes.cpp
  cpp/shocks/lane_sampler.cpp
  cpp/shocks/mean_field_sampler.cpp
  cpp/shocks/process.cpp
  cpp/shocks/schedule.cpp
  cpp/shocks/traces.cpp
  cpp/tails/component_state.cpp
  cpp/tails/tail_job.cpp
  cpp/tails/tail_plan.cpp
  cpp/tails/tilted_path.cpp)

# A folder is one translation unit, because parsing the standard headers is most of an install.
get_target_property(engine_sources engine SOURCES)
foreach(source IN LISTS engine_sources)
  string(REGEX REPLACE "cpp/([a-z]+)/.*" "\\1" folder ${source})
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()
set_target_properties(engine PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

# Only these objects get instruction-set flags, so a wheel runs on any CPU of its architecture.
function(add_kernels name)
  add_library(kernels_${name} OBJECT cpp/runtime/kernels.cpp)
  target_compile_definitions(kernels_${name} PRIVATE HAWKESFIELD_ISA=${name}
                                                     HAWKESFIELD_ISA_NAME="${name}")
  target_compile_options(kernels_${name} PRIVATE ${ARGN})
  target_sources(engine PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_kernels(portable)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" HAWKESFIELD_X86)
if(HAWKESFIELD_X86)
  add_kernels(avx2 -mavx2)
  # GCC 12 warns about the undefined values that its own AVX-512 headers use on purpose.
  add_kernels(avx512 -mavx512f -mavx512dq
              $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-uninitialized>)
  target_compile_definitions(engine PRIVATE HAWKESFIELD_X86_KERNELS)
endif()

if(HAWKESFIELD_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(engine PRIVATE OpenMP::OpenMP_CXX)
else()
  message(WARNING "Building without OpenMP: hawkesfield will run on one thread")
endif()
find_package(Threads REQUIRED)
target_link_libraries(engine PRIVATE Threads::Threads)

if(HAWKESFIELD_PYTHON)
  file(STRINGS pyproject.toml version_line REGEX "^version = ")
  string(REGEX REPLACE "version = \"(.*)\"" "\\1" HAWKESFIELD_VERSION "${version_line}")
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  # NO_EXTRAS: link-time optimisation could mix the code of different instruction sets.
  pybind11_add_module(_core NO_EXTRAS
    cpp/bindings/calibration.cpp
    cpp/bindings/capital.cpp
    cpp/bindings/limit.cpp
    cpp/bindings/module.cpp
    cpp/bindings/market.cpp
    cpp/bindings/network.cpp
    cpp/bindings/random.cpp
    cpp/bindings/reliability.cpp
    cpp/bindings/reserves.cpp
    cpp/bindings/runtime.cpp
    cpp/bindings/shocks.cpp
    cpp/bindings/tails.cpp)
  # One translation unit parses pybind11 once, which halves the time of an install.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(_core PRIVATE -O1)
  target_compile_definitions(_core PRIVATE HAWKESFIELD_VERSION="${HAWKESFIELD_VERSION}")
  target_link_libraries(_core PRIVATE engine)
  install(TARGETS _core DESTINATION hawkesfield)
endif()

if(HAWKESFIELD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
