"""H. Belzil, *Exploring Monte-Carlo methods through numerical integration, random variable generation, and random
walks*.
"""
