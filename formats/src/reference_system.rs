//! Whether a coordinate reference system measures in degrees or in a plane.

/// Whether a reference system measures in degrees, to judge by its name, such as `EPSG:4326`,
/// `urn:ogc:def:crs:OGC:1.3:CRS84` or a bare EPSG code. It is `None` if the name is not understood.
///
/// EPSG gave its geographic systems the codes 4000 to 4999, and some later ones, which are listed. A few projected
/// systems lie in that range too. They show by coordinates that `are_large`, which means too large to be angles.
pub(crate) fn is_geographic(name: &str, are_large: bool) -> Option<bool> {
    const WGS_84: u32 = 4326;
    /// The EPSG codes of common geographic systems outside the range 4000 to 4999.
    const LATER: [u32; 9] = [3824, 6318, 6668, 6706, 7844, 7912, 8252, 9057, 9755];
    let name = name.to_ascii_uppercase();
    let code = name.rsplit([':', '/']).next()?.parse::<u32>().ok().filter(|&code| code > 0);
    match code {
        _ if name.contains("CRS8") || name.contains("CRS:8") || name.contains("CRS27") => Some(true),
        Some(code) => {
            Some(code == WGS_84 || (4000..5000).contains(&code) && !are_large || LATER.contains(&code))
        }
        None => None,
    }
}
