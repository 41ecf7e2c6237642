"""Running the job files of Kira and Reduze projects."""
