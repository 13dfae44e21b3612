//! Numbers and vectors that carry `N` derivatives. `shaders/flow/dual.wgsl` is the twin, with one.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

use glam::DVec3;

#[derive(Clone, Copy)]
pub struct Dual<const N: usize> {
    pub value: f64,
    pub slopes: [f64; N],
}

#[derive(Clone, Copy)]
pub struct Vector<const N: usize>(pub [Dual<N>; 3]);

impl<const N: usize> Dual<N> {
    pub const ZERO: Self = Self::constant(0.0);

    pub const fn constant(value: f64) -> Self {
        Dual { value, slopes: [0.0; N] }
    }

    /// A function of this number, from its value and its slope here.
    #[inline(always)]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Dual { value, ..self * slope }
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.chain(1.0 / self.value, -1.0 / (self.value * self.value))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.value.max(1e-30).sqrt();
        self.chain(root, 0.5 / root)
    }
}

impl<const N: usize> Vector<N> {
    pub const ZERO: Self = Vector([Dual::ZERO; 3]);

    #[inline(always)]
    pub fn constant(vector: DVec3) -> Self {
        Vector([Dual::constant(vector.x), Dual::constant(vector.y), Dual::constant(vector.z)])
    }

    #[inline(always)]
    pub fn along(direction: DVec3, length: Dual<N>) -> Self {
        Vector([length * direction.x, length * direction.y, length * direction.z])
    }

    #[inline(always)]
    pub fn component(self, direction: DVec3) -> Dual<N> {
        self.0[0] * direction.x + self.0[1] * direction.y + self.0[2] * direction.z
    }

    #[inline(always)]
    pub fn dot(self, Vector(other): Self) -> Dual<N> {
        self.0[0] * other[0] + self.0[1] * other[1] + self.0[2] * other[2]
    }

    #[inline(always)]
    pub fn cross(self, Vector(b): Self) -> Self {
        let a = self.0;
        Vector([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
    }

    #[inline(always)]
    pub fn length(self) -> Dual<N> {
        self.dot(self).sqrt()
    }

    pub fn value(self) -> DVec3 {
        self.0.map(|component| component.value).into()
    }
}

macro_rules! linear {
    ($operator:ident $method:ident, $assigning:ident $assign:ident) => {
        impl<const N: usize> $operator for Dual<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Dual {
                    value: self.value.$method(other.value),
                    slopes: from_fn(|i| self.slopes[i].$method(other.slopes[i])),
                }
            }
        }
        impl<const N: usize> $operator for Vector<N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, Vector(other): Self) -> Self {
                Vector([self.0[0].$method(other[0]), self.0[1].$method(other[1]), self.0[2].$method(other[2])])
            }
        }
        linear!(Dual, $method, $assigning $assign);
        linear!(Vector, $method, $assigning $assign);
    };
    ($type:ident, $method:ident, $assigning:ident $assign:ident) => {
        impl<const N: usize> $assigning for $type<N> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}
linear!(Add add, AddAssign add_assign);
linear!(Sub sub, SubAssign sub_assign);

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;
    #[inline(always)]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "the product rule")]
    fn mul(self, other: Self) -> Self {
        let slopes = from_fn(|i| self.slopes[i] * other.value + self.value * other.slopes[i]);
        Dual { value: self.value * other.value, slopes }
    }
}

impl<const N: usize> Mul<f64> for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Dual { value: self.value * factor, slopes: from_fn(|i| self.slopes[i] * factor) }
    }
}

impl<const N: usize, Factor: Copy> Mul<Factor> for Vector<N>
where
    Dual<N>: Mul<Factor, Output = Dual<N>>,
{
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Factor) -> Self {
        Vector([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }
}
