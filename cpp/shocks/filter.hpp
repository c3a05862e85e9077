// Thinning under another law than the process's own, for importance sampling.
#pragma once

#include <algorithm>
#include <cstdint>

#include "shocks/process.hpp"

namespace hawkesfield {

// Above the intensity, and within a bound on the kernel but above the kernel itself.
inline constexpr std::int32_t rejected = -1;
inline constexpr std::int32_t discarded = -2;

// Decides, in the order of time, which proposed events happen. Only those excite.
class ShockFilter {
 public:
  // The rates of proposals until `end`, or until the next event.
  struct Span {
    double end;
    // This many times the intensity.
    double boost;
    // Further ones, on a bank in proportion to its intensity, and on a bank of the filter's choice.
    double forced;
    double injected;
    // The rate of external arrivals, if the process has them.
    double arrivals;
  };
  enum class Origin : std::uint8_t { boosted, forced, injected };
  struct Proposal {
    Origin origin;
    // It may be `discarded`.
    std::int32_t bank;
    double time;
    // Of all banks together.
    double intensity;
    // For an event that no other caused, the bank's rate of such events. Otherwise 0.
    double immigration;
  };

  virtual ~ShockFilter() = default;
  virtual Span span(double intensity) = 0;
  // Time has passed, with this integral of the total intensity.
  virtual void expose(double events, double elapsed) = 0;
  virtual std::int32_t injected_bank() = 0;
  virtual bool accept(const Proposal& proposal) = 0;
  virtual void arrive() = 0;
  // The size of a random jump in one bank's intensity.
  virtual double jump(bool is_external) = 0;
  // False ends the path.
  virtual bool next_span() = 0;
};

struct PickedBank {
  std::int32_t bank;
  bool is_immigrant;
};

// `source` offers total(), a bound on the intensity that only falls between events; pass(elapsed),
// which returns its integral; pick(position, time, stream); immigration(bank); add(bank); arrive();
// period_end() and next_period().
template <typename Source>
class FilteredThinning {
 public:
  FilteredThinning(Source& source, Stream& stream, ShockFilter& filter)
      : source_(source), stream_(stream), filter_(filter) {}

  void run(const ShockWindow& window, EventList& events, CancellationToken& cancellation) {
    for (Span span = filter_.span(source_.total());;) {
      const double end = std::min(source_.period_end(), span.end);
      const double boosted = span.boost * source_.total();
      const double all = boosted + span.forced + span.injected + span.arrivals;
      const double wait = stream_.exponential() / all;
      const bool is_within = time_ + wait < end;
      const double elapsed = is_within ? wait : end - time_;
      filter_.expose(source_.pass(elapsed), elapsed);
      time_ = is_within ? time_ + wait : end;
      cancellation.spend(1);
      if (!is_within) {
        if (end == span.end && !filter_.next_span()) return;
        if (end == source_.period_end()) source_.next_period();
      } else if (const double position = stream_.uniform() * all; position < span.arrivals) {
        filter_.arrive();
        source_.arrive();
      } else {
        const ShockFilter::Proposal proposal = propose(span, position - span.arrivals);
        if (proposal.bank == rejected || !filter_.accept(proposal)) continue;
        if (events.size() == window.max_events) throw_too_many_events(window, time_);
        events.add(time_, proposal.bank);
        source_.add(proposal.bank);
      }
      span = filter_.span(source_.total());
    }
  }

 private:
  using Span = ShockFilter::Span;
  using Origin = ShockFilter::Origin;

  ShockFilter::Proposal propose(const Span& span, double position) {
    const double total = source_.total();
    if (position < span.injected) {
      const std::int32_t bank = filter_.injected_bank();
      return {Origin::injected, bank, time_, total, source_.immigration(bank)};
    }
    const double beyond = position - span.injected - span.forced;
    const bool is_forced = beyond < 0;
    const PickedBank picked =
        source_.pick(is_forced ? stream_.uniform() * total : beyond / span.boost, time_, stream_);
    const double immigration =
        picked.bank >= 0 && picked.is_immigrant ? source_.immigration(picked.bank) : 0;
    return {is_forced ? Origin::forced : Origin::boosted, picked.bank, time_, total, immigration};
  }

  Source& source_;
  Stream& stream_;
  ShockFilter& filter_;
  double time_ = 0;
};

}  // namespace hawkesfield
