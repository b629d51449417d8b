use super::{Files, encoded, file};

/// `values` are in file order.
pub fn npy(kind: &str, shape: &[usize], fortran_order: bool, values: &[f64]) -> Files {
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{:<117}\n", format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({shape}), }}"));
    file("a.npy", [b"\x93NUMPY\x01\0\x76\0", header.as_bytes(), &encoded(values, kind)].concat())
}
