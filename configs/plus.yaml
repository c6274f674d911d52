# "L1-L0+" from Zhu Mingtao's reproduction report: bicubic resampling and no bilateral filter.
extends: paper
resampling: bicubic
bilateral: false
