// Exact samplers on vectors, compiled once for each instruction set like the other loops. A draw
// takes one word from the stream of each lane that needs one, and a method that needs more numbers
// derives them from that key. So the few lanes that a rejection method has not yet served can leave
// their streams behind, and be packed into full vectors.
//
// The work is cut into passes over the lanes. A processor overlaps the turns of a short loop, while
// in a long one it waits for each operation in turn.
#include <numbers>

#include "engine/interpreter/vector_inversion.hpp"
#include "engine/interpreter/vector_rejection.hpp"

namespace epistep {
namespace {

/// Binomial or Poisson counts. Small ones come by inversion and large ones by rejection.
template <class Law, class Method>
class Counts {
 public:
  /// `x` is the parameter of the law, and is not read for a Poisson count.
  HWY_INLINE Counts(const Part& part, const double* x) : part_(part), x_(x) {}

  HWY_INLINE void draw() const {
    Mask has_large = hn::FirstN(tag, 0);
    for (std::size_t i = 0; i < part_.lanes; i += width)
      has_large = hn::Or(has_large, size(i) >= all(largest_inverted));
    any(has_large) ? draw_apart() : draw_small();
  }

 private:
  static constexpr bool is_binomial = std::is_same_v<Method, BinomialMethod>;

  HWY_INLINE V a(std::size_t i) const { return hn::Load(tag, part_.a + i); }
  HWY_INLINE V x(std::size_t i) const { return is_binomial ? hn::Load(tag, x_ + i) : all(0); }
  HWY_INLINE V size(std::size_t i) const { return is_binomial ? a(i) * x(i) : a(i); }

  HWY_INLINE void finish(std::size_t i, V counts, const Row& keys) const {
    if (HWY_UNLIKELY(any(counts < all(0))))
      counts = Inversion<Law>::settled(counts, size(i), x(i), keys.at(i));
    hn::Store(counts, tag, part_.result + i);
  }

  HWY_INLINE void draw_small() const {
    Inversion<Law> inversion;
    Row keys;
    for (std::size_t i = 0; i < part_.lanes; i += width) {
      const V own_x = x(i);
      const V own_size = size(i);
      const Mask wanted = own_size > all(0);
      const V key = part_.next_key(i, wanted);
      keys.set(i, key);
      inversion.set(i, hn::IfThenElseZero(wanted, own_size), hn::IfThenElseZero(wanted, own_x),
                    key);
    }
    inversion.find(part_.lanes);
    for (std::size_t i = 0; i < part_.lanes; i += width) finish(i, inversion.found(i), keys);
  }

  struct Kinds {
    HWY_INLINE explicit Kinds(V size)
        : is_vast(size >= all(0x1p62)),
          is_large(hn::AndNot(is_vast, size >= all(largest_inverted))),
          is_small(hn::And(size > all(0), size < all(largest_inverted))) {}

    Mask is_vast;  ///< A mean beyond any count stays as it is, for the caller to refuse.
    Mask is_large;
    Mask is_small;
  };

  /// Each method gets its own lanes, side by side.
  HWY_INLINE void draw_apart() const {
    Inversion<Law> inversion;
    Row keys;
    Row large_keys;
    Row large_a;
    Row large_x;
    std::size_t small = 0;
    std::size_t large = 0;
    for (std::size_t i = 0; i < part_.lanes; i += width) {
      const V own_x = x(i);
      const V own_size = size(i);
      const auto [is_vast, is_large, is_small] = Kinds(own_size);
      large_a.pack(large, is_large, a(i));
      large_x.pack(large, is_large, own_x);
      const V key = part_.next_key(i, own_size > all(0));
      keys.set(i, key);
      large_keys.pack(large, is_large, key);
      inversion.set(small, packed(is_small, own_size), packed(is_small, own_x),
                    packed(is_small, key));
      small += hn::CountTrue(tag, is_small);
      large += hn::CountTrue(tag, is_large);
    }
    inversion.find(small);
    for (Row* row : {&large_keys, &large_a, &large_x}) row->set(large, all(0));
    for (std::size_t i = 0; i < large && is_binomial; i += width)
      large_x.set(i, Law::chance(large_x.at(i)));
    Row counts;
    Rejection<Method> rejection;
    rejection.serve(
        large, [large](std::size_t i) { return hn::FirstN(tag, large - i); }, large_keys,
        large_a.values, large_x.values, counts.values);
    small = large = 0;
    for (std::size_t i = 0; i < part_.lanes; i += width) {
      const auto [is_vast, is_large, is_small] = Kinds(size(i));
      const V others = unpacked(is_large, counts.at(large), hn::IfThenElseZero(is_vast, size(i)));
      finish(i, unpacked(is_small, inversion.found(small), others), keys);
      small += hn::CountTrue(tag, is_small);
      large += hn::CountTrue(tag, is_large);
    }
  }

  const Part part_;
  const double* const x_;
};

/// Where b is above the limit, the failures are counted instead. They have the parameter
/// `opposite(b)`.
template <class Law, class Opposite>
HWY_INLINE void binomial(const Part part, double limit, const Opposite& opposite) {
  const auto b = [&](std::size_t i) { return hn::Load(tag, part.b + i); };
  Mask has_failures = hn::FirstN(tag, 0);
  for (std::size_t i = 0; i < part.lanes; i += width)
    has_failures = hn::Or(has_failures, b(i) > all(limit));
  Row x;
  for (std::size_t i = 0; i < part.lanes && any(has_failures); i += width)
    x.set(i, hn::IfThenElse(b(i) > all(limit), opposite(b(i)), b(i)));
  Counts<Law, BinomialMethod>(part, any(has_failures) ? x.values : part.b).draw();
  for (std::size_t i = 0; i < part.lanes && any(has_failures); i += width) {
    const V counted = hn::Load(tag, part.result + i);
    hn::Store(hn::IfThenElse(b(i) > all(limit), hn::Load(tag, part.a + i) - counted, counted), tag,
              part.result + i);
  }
}

[[gnu::noinline]] void binomial(const Part& part) {
  binomial<ByChance>(part, 0.5, [](V chance) { return all(1) - chance; });
}

[[gnu::noinline]] void leaving(const Part& part) {
  binomial<ByExposure>(part, std::numbers::ln2, [](V exposure) {
    // With the chance p of staying, -log(1 - p) = 2 artanh(p / (2 - p)).
    const V stays = series_exp(hn::Neg(hn::Min(exposure, all(700))));
    const V s = stays / (all(2) - stays);
    return s * series<TwiceInverseOdds, 16>(s * s);
  });
}

[[gnu::noinline]] void poisson(const Part& part) {
  Counts<ByExposure, PoissonMethod>(part, nullptr).draw();
}

/// A shape below 1 is drawn as one more, and then scaled by a power of a uniform number.
void gamma(const Part part) {
  const auto shape = [&](std::size_t i) { return hn::Load(tag, part.a + i); };
  const auto below = [&](std::size_t i, double limit) {
    return hn::And(shape(i) > all(0), shape(i) < all(limit));
  };
  const auto wanted = [&](std::size_t i) { return below(i, 1e300); };
  Row keys;
  Row d;
  Mask has_small = hn::FirstN(tag, 0);
  for (std::size_t i = 0; i < part.lanes; i += width) {
    keys.set(i, part.next_key(i, wanted(i)));
    d.set(i, shape(i) + hn::IfThenElseZero(shape(i) < all(1), all(1)) - all(1.0 / 3));
    has_small = hn::Or(has_small, below(i, 1));
  }
  Rejection<GammaMethod> rejection;
  rejection.serve(part.lanes, wanted, keys, d.values, d.values, part.result);
  if (!any(has_small)) return;
  Row& exponents = d;
  for (std::size_t i = 0; i < part.lanes; i += width)
    keys.set(i, uniform(part.next_key(i, below(i, 1))));
  for (std::size_t i = 0; i < part.lanes; i += width)
    exponents.set(i, hn::IfThenElseZero(below(i, 1), log_ratio(keys.at(i), all(1)) / shape(i)));
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V factor = hn::IfThenElseZero(exponents.at(i) > all(-700), series_exp(exponents.at(i)));
    hn::Store(hn::Load(tag, part.result + i) * factor, tag, part.result + i);
  }
}

void normals(const Part& part) {
  for (std::size_t i = 0; i < part.lanes; i += width) {
    const V sd = hn::Load(tag, part.a + i);
    hn::Store(sd * normal(part.next_key(i, sd > all(0))), tag, part.result + i);
  }
}

}  // namespace

void EPISTEP_OF_SET(draw)(const RandomDraws& draws, std::size_t lanes) {
  using Kind = RandomDraws::Kind;
  for (std::size_t i = 0; i < lanes; i += most_lanes) {
    const Part part = part_of(draws, i, lanes);
    switch (draws.kind) {
      case Kind::Binomial: binomial(part); break;
      case Kind::Leaving: leaving(part); break;
      case Kind::Poisson: poisson(part); break;
      case Kind::Gamma: gamma(part); break;
      case Kind::Normal: normals(part); break;
    }
  }
}

}  // namespace epistep
