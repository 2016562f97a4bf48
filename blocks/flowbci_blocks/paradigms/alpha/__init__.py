"""Upper-alpha neurofeedback (Bucho 2018): its threshold rule and learning indices."""
