//! Ordinary decimal numbers, parsed in place and rounded exactly as `str::parse` rounds them.
//!
//! Parsing numbers is most of the time that a text recording takes. This parser is faster than the general ones because
//! it declines whatever is rare: over 19 digits, an extreme exponent, or a mark without digits on both sides.

/// Every number of this many digits fits in 64 bits.
const MOST_DIGITS: usize = 19;
/// No float's exponent needs more.
const MOST_EXPONENT_DIGITS: usize = 3;
/// 5²⁷ is the last power of five that fits in 64 bits.
const MOST_DECIMALS: u32 = 27;
/// A float holds every whole number up to this one.
const LARGEST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
/// The powers of ten that a float holds exactly.
const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];

/// The number that `text` starts with, and what follows it. With no `mark`, it can have no fraction.
#[inline(always)]
pub(super) fn parse(text: &[u8], mark: Option<u8>) -> Option<(f64, &[u8])> {
    let (is_negative, unsigned) = sign(text)?;
    let (size, rest) = match short_fraction(unsigned, mark) {
        Some(short) => short,
        None => any_size(unsigned, mark)?,
    };
    // Signs are random, so a branch here would often be mispredicted.
    Some((f64::from_bits(size.to_bits() | u64::from(is_negative) << 63), rest))
}

/// The commonest form, such as `12.3456`: a fraction within eight bytes, read with no branch on its digits.
#[inline(always)]
fn short_fraction(text: &[u8], mark: Option<u8>) -> Option<(f64, &[u8])> {
    let bytes: &[u8; 9] = text.first_chunk()?;
    let digits = u64::from_le_bytes(*text.first_chunk()?) ^ each_byte(b'0');
    let others = non_digits(digits);
    let [point, end] = [others, others & others.wrapping_sub(1)].map(|others| others.trailing_zeros() as usize / 8);
    let goes_on = (bytes[end].wrapping_sub(b'0') < 10) | (bytes[end] | 0x20 == b'e');
    if goes_on | (point == 0) | (end <= point + 1) | (Some(bytes[point]) != mark) {
        return None;
    }
    // The whole part moves up over the mark, and then all the digits to the top, with zeros before them.
    let whole = (1 << (8 * point)) - 1;
    let joined = (digits & whole) << 8 | digits & (!whole << 8);
    Some((f64::from(spelt(joined << (64 - 8 * end))) / POWERS_OF_TEN[end - point - 1], &text[end..]))
}

#[inline(always)]
fn any_size(unsigned: &[u8], mark: Option<u8>) -> Option<(f64, &[u8])> {
    let mut digits = 0;
    let mut rest = unsigned;
    let whole_digits = take_digits(&mut rest, &mut digits)?;
    let mut decimals = 0;
    if let [next, fraction @ ..] = rest
        && Some(*next) == mark
    {
        rest = fraction;
        decimals = take_many_digits(&mut rest, &mut digits)?;
    }
    if whole_digits + decimals > MOST_DIGITS && whole_digits + decimals - leading_zeros(unsigned, mark) > MOST_DIGITS {
        return None;
    }
    if let [b'e' | b'E', signed @ ..] = rest {
        let (shrinks, unsigned) = sign(signed)?;
        let mut exponent = 0;
        rest = unsigned;
        take_digits(&mut rest, &mut exponent).filter(|&count| count <= MOST_EXPONENT_DIGITS)?;
        let exponent = exponent as usize;
        if shrinks {
            decimals += exponent;
        } else if exponent <= decimals {
            decimals -= exponent;
        } else {
            digits = digits.checked_mul(10u64.checked_pow((exponent - decimals) as u32)?)?;
            decimals = 0;
        }
    }
    let size = match POWERS_OF_TEN.get(decimals) {
        // Both sides are exact, so the division is the only rounding.
        Some(power) if digits <= LARGEST_EXACT => digits as f64 / power,
        _ => long_quotient(digits, u32::try_from(decimals).ok().filter(|&decimals| decimals <= MOST_DECIMALS)?),
    };
    Some((size, rest))
}

/// Whether `text` starts with a minus, and what follows its sign. `None` if it is empty.
fn sign(text: &[u8]) -> Option<(bool, &[u8])> {
    let first = *text.first()?;
    Some((first == b'-', &text[usize::from(matches!(first, b'-' | b'+'))..]))
}

/// Moves the digits that `text` starts with to the end of `number`, which may wrap. `None` if there are none.
#[inline(always)]
fn take_digits(text: &mut &[u8], number: &mut u64) -> Option<usize> {
    let length = text.len();
    while let [byte, rest @ ..] = *text
        && let digit @ 0..=9 = u64::from(*byte).wrapping_sub(b'0'.into())
    {
        *number = number.wrapping_mul(10).wrapping_add(digit);
        *text = rest;
    }
    Some(length - text.len()).filter(|&count| count > 0)
}

/// As [`take_digits`], but eight at a time while there are so many.
#[inline(always)]
fn take_many_digits(text: &mut &[u8], number: &mut u64) -> Option<usize> {
    let length = text.len();
    while let Some((&bytes, rest)) = text.split_first_chunk()
        && let digits = u64::from_le_bytes(bytes) ^ each_byte(b'0')
        && non_digits(digits) == 0
    {
        *number = number.wrapping_mul(100_000_000).wrapping_add(spelt(digits).into());
        *text = rest;
    }
    take_digits(text, number);
    Some(length - text.len()).filter(|&count| count > 0)
}

const fn each_byte(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// The top bit of each byte that is over 9. After a byte that is no ASCII, others may have theirs set too.
fn non_digits(bytes: u64) -> u64 {
    (bytes | bytes.wrapping_add(each_byte(0x80 - 10))) & each_byte(0x80)
}

/// The number with a digit in each byte, the first in the lowest. Neighbours join into pairs, fours and all eight.
fn spelt(digits: u64) -> u32 {
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000) + (fours >> 32)) as u32
}

/// The zeros before the first other digit, on both sides of the mark.
fn leading_zeros(text: &[u8], mark: Option<u8>) -> usize {
    let zeros = |text: &[u8]| text.iter().take_while(|&&byte| byte == b'0').count();
    let whole = zeros(text);
    match &text[whole..] {
        [next, fraction @ ..] if Some(*next) == mark => whole + zeros(fraction),
        _ => whole,
    }
}

/// The float nearest to `digits` ÷ 10^`decimals`, where a float cannot hold both exactly.
///
/// Ten is five times two. The fives are divided out in whole numbers, and the twos only move the float's exponent.
fn long_quotient(digits: u64, decimals: u32) -> f64 {
    const POWERS_OF_FIVE: [u64; MOST_DECIMALS as usize + 1] = {
        let mut powers = [1; MOST_DECIMALS as usize + 1];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = 5 * powers[exponent - 1];
            exponent += 1;
        }
        powers
    };
    let fives = POWERS_OF_FIVE[decimals as usize];
    // With both sides shifted to their top bits, the quotient has 63 or 64 bits, which is more than a float keeps.
    let numerator_shift = digits.max(1).leading_zeros() + 63;
    let divisor_shift = fives.leading_zeros();
    let numerator = u128::from(digits) << numerator_shift;
    let divisor = u128::from(fives << divisor_shift);
    let quotient = (numerator / divisor) as u64;
    // A remainder sets the lowest bit, so that a value just over halfway is not rounded as a tie.
    let has_remainder = u128::from(quotient) * divisor != numerator;
    let rounded = (quotient | u64::from(has_remainder)) as f64;
    rounded * power_of_two(divisor_shift as i32 - (numerator_shift + decimals) as i32)
}

/// For an exponent within the range of normal floats.
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[track_caller]
    fn assert_as_std(text: &str) {
        for after in ["", ",1234567"] {
            let line = format!("{text}{after}");
            let parsed = parse(line.as_bytes(), Some(b'.')).map(|(value, rest)| (value.to_bits(), rest.len()));
            assert_eq!(parsed, Some((text.parse::<f64>().unwrap().to_bits(), after.len())), "{line}");
        }
    }

    #[test]
    fn every_length_and_scale_is_rounded_as_the_standard_library_rounds_it() {
        let mut random = ChaCha8Rng::seed_from_u64(5);
        for _ in 0..100_000 {
            let digits = random.random_range(0..10u64.pow(MOST_DIGITS as u32)) >> random.random_range(0..64);
            let decimals = random.random_range(1..=MOST_DECIMALS as usize);
            let padded = format!("{digits:0width$}", width = decimals + 1);
            let (whole, fraction) = padded.split_at(padded.len() - decimals);
            assert_as_std(&format!("-{whole}.{fraction}"));
            assert_as_std(&format!("+{whole}.{fraction}E+{}", random.random_range(0..=decimals)));
            assert_as_std(&format!("{digits}e-{decimals:02}"));
            assert_as_std(&format!("{}e{}", digits >> 30, decimals % 10));
        }
    }

    #[test]
    fn a_tie_goes_to_the_even_float_and_its_neighbours_to_the_nearer() {
        let mut random = ChaCha8Rng::seed_from_u64(6);
        for _ in 0..10_000 {
            // An odd number of 54 bits lies halfway between two floats, and stays so when it is halved.
            let halfway = random.random_range(LARGEST_EXACT..2 * LARGEST_EXACT) | 1;
            for halvings in 0..=3 {
                let tie = halfway * 5u64.pow(halvings);
                (tie - 1..=tie + 1).for_each(|digits| assert_as_std(&format!("{digits}e-{halvings}")));
            }
        }
        // Just over halfway, by less than the quotient's last bit.
        assert_as_std("51.20034093920449792");
    }

    #[test]
    fn rare_forms_are_declined() {
        for text in ["", "-", ".5", "1.", "1e", "1e+", "nan", "1e20", "1e-28", "18446744073709551616", "1e4294967296"] {
            assert_eq!(parse(text.as_bytes(), Some(b'.')), None, "{text}");
        }
    }
}
