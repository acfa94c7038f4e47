"""The literature that laws cite."""

BARRIERE = (
    "Barrière, J., Bordes, C., Brito, D., Sénéchal, P. and Perroud, H. (2012). Laboratory "
    "monitoring of P waves in partially saturated sand. Geophysical Journal International 191."
)
BORDES = (
    "Bordes, C., Sénéchal, P., Barrière, J., Brito, D., Normandin, E. and Jougnot, D. (2015). "
    "Impact of water saturation on seismoelectric transfer functions: a laboratory study of "
    "coseismic phenomenon. Geophysical Journal International 200."
)
HOLZHAUER = (
    "Holzhauer, J., Brito, D., Bordes, C., Brun, Y. and Guatarbes, B. (2017). Geophysical "
    "Prospecting, doi:10.1111/1365-2478.12448."
)
PICOTTI = (
    "Picotti, S., Carcione, J. M., Rubino, J. G., Santos, J. E. and Cavallini, F. (2010). A "
    "viscoelastic representation of wave attenuation in porous media. Computers & Geosciences 36, "
    "44–53, doi:10.1016/j.cageo.2009.07.003."
)
ZHANG = (
    "Zhang, H. and Innanen, K. A. Frequency dependent attenuation and dispersion in "
    "patchy-saturated porous rocks. CREWES research report, University of Calgary."
)
LI = (
    "Li, X., Zhong, L. and Pyrak-Nolte, L. J. (2001). Physics of partially saturated porous media: "
    "residual saturation and seismic-wave propagation. Annual Review of Earth and Planetary "
    "Sciences 29."
)
DVORKIN_NUR = (
    "Dvorkin, J. and Nur, A. (1996). Elasticity of high-porosity sandstones: theory for two North "
    "Sea data sets. Geophysics 61, 1363–1370."
)
