"""From earth to data: wavelets, reflectivity, modelling operators and model earths."""
